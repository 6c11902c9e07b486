// A volunteer's own page: registering, the route, and reporting back.

import { $, api, capital, every, fill, guarded, h, here, onChange, request, tell, values, written } from "./common.js";
import { t } from "./language.js";
import { positionField, sightingForm } from "./sighting.js";

const SKILLS = ["rescue", "medical", "utilities", "security", "engineering", "logistics"];
const form = $("#registration");
const mine = (path, settings) => api(`volunteer${path}`, { ...settings, token: localStorage.volunteer });
let me, map, drawn, routedFor;

const distance = (metres) => (metres < 1000 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(1)} km`);

// The centre names a square after what is in it or beside it.
function destination(name) {
  const [, side, place] = name.match(/^(Around|(?:North|South|East|West)(?:-\w+)? of) (.+)$/) ?? [];
  if (!side || !me.region.startsWith("square ")) return name;
  return side === "Around" ? t("Around {place}", { place }) : t("{heading} of {place}", { heading: t(side.slice(0, -3)), place });
}

function drawTask({ text, cases }, instructions) {
  $("#task").textContent = `${t(text)} ${cases ? t("Open reports of this kind here: {cases}.", { cases }) : ""}`;
  $("#instructions").hidden = !instructions;
  $("#instructions").textContent = t("From the dispatcher: {instructions}", { instructions });
}

function drawRoute(route, blocks) {
  const byRoad = route.kind === "road", far = distance(route.metres), heading = (step) => t(capital(step.heading));
  $("#distance").textContent = byRoad
    ? t("{far} by road, about {minutes} min on foot", { far, minutes: Math.max(1, route.minutes) })
    : t("{far} in a straight line, bearing {degrees}° ({heading})", { far, degrees: route.bearing_deg, heading: route.steps[0] ? heading(route.steps[0]) : "" });
  $("#only-bearing").hidden = byRoad;
  $("#only-bearing").textContent = byRoad ? "" : t("This is a direction and NOT a road route: {reason}.", { reason: t(route.reason) });
  const worded = (step) => (step.road ? t("{heading} on {road}", { heading: heading(step), road: step.road }) : heading(step));
  fill($("#steps"), byRoad && route.steps.map((step) => h("li", {}, `${worded(step)}, ${distance(step.metres)}`)));
  if (!map) L.control.scale({ imperial: false }).addTo((map = L.map("map", { attributionControl: false, maxZoom: 18, zoomSnap: 0.5 })));
  drawn?.remove();
  map.invalidateSize().fitBounds(route.points, { paddingTopLeft: [60, 25], paddingBottomRight: [25, 25], animate: false }); // clear of the zoom buttons
  const dot = (point, color) => L.circleMarker(point, { radius: 7, color: "#fff", weight: 2, fillColor: color, fillOpacity: 1 });
  drawn = L.layerGroup([
    L.polyline(route.roads, { color: "#56657a", weight: 2 }),
    L.polygon(route.outline.map((ring) => [ring]), { color: "#ffc53d", weight: 1, fillOpacity: 0.08 }),
    L.polyline(route.points, { color: "#7cc4ff", weight: 5, dashArray: byRoad ? null : "2 10" }),
    ...blocks.map(([latitude, longitude]) => dot([latitude, longitude], "#ff6b62").bindTooltip(t("Blocked"))),
    dot(route.points[0], "#7cc4ff").bindTooltip(t("You"), { permanent: true }),
    dot(route.points.at(-1), "#ffc53d"),
  ]).addTo(map);
}

const showDetails = onChange((name, contact, where, skills) => {
  Object.assign(form.elements.name, { value: name });
  form.contact.value = contact ?? "";
  form.position.value = where;
  for (const box of form.skills) box.checked = skills.includes(box.value);
  $("#details").open = $("#leave").hidden = false;
  $("#registration .main").textContent = t("Save");
});

function forget() {
  localStorage.removeItem("volunteer");
  location.reload();
}

const refresh = every(5, async () => {
  if (!localStorage.volunteer) return;
  try {
    me = await mine("");
    showDetails(me.name, me.contact, written(me), me.skills);
    $("#waiting").hidden = Boolean(me.region);
    $("#posting").hidden = !me.region;
    if (me.region) {
      $("#destination").textContent = t("Go to: {place}", { place: destination(me.destination) });
      drawTask(me.task, me.instructions);
    }
    const facts = JSON.stringify([me.region, written(me), me.blocks]);
    if (me.region && facts !== routedFor) {
      drawRoute(await mine("/route"), me.blocks);
      navigator.vibrate?.(300);
    }
    routedFor = facts;
    $("#offline").hidden = true;
  } catch (error) {
    if (error.status === 401) forget();
    $("#offline").hidden = false;
  }
});

async function move({ latitude, longitude }) {
  const { name, contact, skills } = me;
  await mine("", { method: "PUT", body: { name, contact, skills, latitude, longitude } });
  refresh();
}

fill($("#whereabouts"), positionField(t("Where are you? Latitude and longitude, or a map's link"), true));
$("#skills").append(...SKILLS.map((value) => h("label.tick", {}, h("input", { type: "checkbox", name: "skills", value }), t(capital(value)))));
sightingForm($("#sighting"), (body) => mine("/reports", { body }));
form.onsubmit = guarded(async () => {
  const body = values(form);
  if (localStorage.volunteer) await mine("", { method: "PUT", body });
  else localStorage.volunteer = (await api("volunteer", { body })).token;
  refresh();
});
$("#from-here").onclick = guarded(async () => move(await here()));
$("#blocked").onclick = guarded(async () => {
  const { latitude, longitude } = await here();
  await mine("/blocks", { body: { latitude, longitude } });
  tell(t("It is marked. Walk back a little, then ask for a route from where you are."));
  refresh();
});
$("#gpx").onclick = guarded(async () => {
  const response = await request("volunteer/route.gpx", { token: localStorage.volunteer });
  h("a", { href: URL.createObjectURL(await response.blob()), download: "route.gpx" }).click();
});
$("#done").onclick = guarded(() => mine("/done", { method: "POST" }).then(refresh));
$("#leave").onclick = guarded(() => confirm(t("Delete your details?")) && mine("", { method: "DELETE" }).then(forget));
