"""Where reports are: at a building, or at a position of their own, and so in which region."""

from collections.abc import Mapping

from sqlalchemy import select

from adrs.centre.planning.regions import Regions
from adrs.centre.store.database import Database
from adrs.centre.store.reports import Position
from adrs.centre.store.schema import reports
from adrs.site.folder import Site


class Places:
    def __init__(self, sites: Mapping[str, Site], regions: Regions) -> None:
        self._regions = regions
        self._sites = {
            name: self.at(site.file.site.latitude, site.file.site.longitude)
            for name, site in sites.items()
        }

    def at(self, latitude: float, longitude: float, radius_m: float | None = None) -> Position:
        return Position(latitude, longitude, self._regions.at(latitude, longitude), radius_m)

    def of_site(self, site: str) -> Position:
        return self._sites.get(site, Position())

    def settle(self, database: Database) -> None:
        """Follows changes to the regions, and to the sites, since the reports were stored."""
        columns = [reports.c[n] for n in ("site", "latitude", "longitude", "radius_m", "region")]
        with database.writing("places") as connection:
            for row in connection.execute(select(*columns).distinct()).all():
                # A position of the report's own has a radius, even if that is 0.
                own = row.latitude is not None and (
                    row.radius_m is not None or row.site not in self._sites
                )
                now = (
                    self.at(row.latitude, row.longitude, row.radius_m)
                    if own
                    else self.of_site(row.site)
                )
                if now != Position(row.latitude, row.longitude, row.region, row.radius_m):
                    same = (column == value for column, value in zip(columns, row, strict=True))
                    connection.execute(reports.update().where(*same).values(vars(now)))
