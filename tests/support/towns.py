"""The demo's made-up town, around the test site."""

from adrs.demo.town import as_geojson, streets
from tests.support.centres import HERE, at


def write_roads(path):
    if path.suffix == ".geojson":
        path.write_text(as_geojson(tuple(HERE.values())))
        return path
    nodes = {p: n for n, p in enumerate(sorted({p for *_, points in streets() for p in points}), 1)}
    node = '<node id="{}" lat="{latitude:.7f}" lon="{longitude:.7f}"/>'
    text = "".join(node.format(number, **at(*point)) for point, number in nodes.items())
    for number, (name, kind, points) in enumerate(streets(), 1):
        text += f'<way id="{number}">' + "".join(f'<nd ref="{nodes[point]}"/>' for point in points)
        text += f'<tag k="highway" v="{kind}"/><tag k="name" v="{name}"/></way>'
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>')
    return path
