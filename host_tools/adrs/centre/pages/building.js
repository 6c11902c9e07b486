// One building, floor by floor.

import { $, api, button, fill, h, onChange, options, when } from "./common.js";

const KINDS = ["trapped", "injured", "other", "safe", "rescued"];

function boardLines(board) {
  const battery = board.battery_percent === null ? "" : `${board.battery_percent}% charged`;
  const power = board.on_mains === null ? [] : [board.on_mains ? "on mains" : "on battery", battery];
  const since = !board.online && board.last_contact && `as of ${when(board.last_contact)}`;
  return [
    h(`p.board.${board.online ? "" : "down"}`, {}, board.place ?? board.id, " ", h("small", {}, [...power, since].filter(Boolean).join(" · "))),
    Object.entries(board.problems).map(([source, problem]) => h("p.problem", {}, `${source}: ${problem}`)),
    h("p.row", {}, board.outputs.map((output) => h(`span.chip.${output.moved ? "moved" : "quiet"}`, {}, `${output.name} ${output.state ?? "unknown"}`))),
  ];
}

export function buildingView(desk) {
  const chooser = $("#building");
  desk.choose = (site) => {
    desk.site = chooser.value = site;
    desk.narrow({ site }, desk.overview.sites.find(({ id }) => id === site).name);
  };
  chooser.onchange = () => {
    desk.choose(chooser.value);
    desk.lookAt(desk.overview.sites.find(({ id }) => id === chooser.value));
  };
  const list = onChange((sites) => fill(chooser, options(sites)));
  const draw = onChange((building) =>
    fill($("#floors"), building.floors.map(({ floor, label, people, boards }) => {
      const kinds = KINDS.filter((kind) => people[kind]);
      const narrow = () => desk.narrow({ site: building.id, ...(floor === null ? {} : { floor }) }, `${building.name}, floor ${label}`);
      const needy = people.trapped || people.injured ? `needy.${kinds[0]}` : "";
      return h(`div.floor.${needy}`, {}, button(label, narrow, label.length > 3 ? "long" : ""),
        h("div.stack", {},
          h("p.row", {}, kinds.length ? kinds.map((kind) => h(`span.chip.count.${kind}`, {}, `${people[kind]} ${kind}`)) : h("small", {}, "No messages")),
          boards.flatMap(boardLines)));
    })));

  return async ({ sites }) => {
    const need = ({ people }) => 2 * (people.trapped ?? 0) + (people.injured ?? 0);
    list(sites.map((site) => [site.id, site.name]).sort((a, b) => a[1].localeCompare(b[1])));
    // Until someone chooses, it follows the building in most need.
    const site = desk.site ?? sites.reduce((worst, next) => (need(next) > need(worst) ? next : worst)).id;
    chooser.value = site;
    const building = await api(`sites/${site}`);
    for (const board of building.floors.flatMap((floor) => floor.boards)) if (board.online) board.last_contact = null;
    draw(building);
  };
}
