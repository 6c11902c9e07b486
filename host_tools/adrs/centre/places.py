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
        columns = (reports.c.site, reports.c.latitude, reports.c.longitude, reports.c.region)
        with database.writing("places") as connection:
            for site, latitude, longitude, region in connection.execute(
                select(*columns).distinct()
            ).all():
                now = self.of_site(site) if latitude is None else self.at(latitude, longitude)
                if now.region != region:
                    same = (columns[0] == site, columns[1] == latitude, columns[2] == longitude)
                    moved = {
                        "latitude": now.latitude,
                        "longitude": now.longitude,
                        "region": now.region,
                    }
                    connection.execute(reports.update().where(*same).values(moved))
