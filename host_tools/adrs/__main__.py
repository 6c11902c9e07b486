from adrs.cli import main

main()
