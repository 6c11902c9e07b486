from adrs_board import app

# boot.py and main.py share their globals.
app.run(globals()["startup"])
