// A volunteer's own page: registering, the route, and reporting back.

import { $, api, capital, every, fill, guarded, h, here, onChange, position, request, tell, values, written } from "./common.js";
import { positionField, sightingForm } from "./sighting.js";

const SKILLS = ["rescue", "medical", "utilities", "security", "engineering", "logistics"];
const form = $("#registration");
const mine = (path, settings) => api(`volunteer${path}`, { ...settings, token: localStorage.volunteer });
let me, map, drawn, routedFor;

const distance = (metres) => (metres < 1000 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(1)} km`);

function drawRoute(route, blocks) {
  const byRoad = route.kind === "road";
  $("#distance").textContent = byRoad
    ? `${distance(route.metres)} by road, about ${Math.max(1, route.minutes)} min on foot`
    : `${distance(route.metres)} in a straight line, bearing ${route.bearing_deg}° (${route.steps[0].heading})`;
  $("#only-bearing").hidden = byRoad;
  $("#only-bearing").textContent = `This is a direction and NOT a road route: ${route.reason}.`;
  fill($("#steps"), byRoad && route.steps.map((step) => h("li", {}, `${capital(step.heading)}${step.road ? ` on ${step.road}` : ""}, ${distance(step.metres)}`)));
  if (!map) L.control.scale({ imperial: false }).addTo((map = L.map("map", { attributionControl: false, maxZoom: 18, zoomSnap: 0.5 })));
  drawn?.remove();
  map.invalidateSize().fitBounds(route.points, { padding: [25, 25], animate: false });
  const dot = (point, color) => L.circleMarker(point, { radius: 7, color: "#fff", weight: 2, fillColor: color, fillOpacity: 1 });
  drawn = L.layerGroup([
    L.polyline(route.roads, { color: "#56657a", weight: 2 }),
    L.polygon(route.outline.map((ring) => [ring]), { color: "#ffc53d", weight: 1, fillOpacity: 0.08 }),
    L.polyline(route.points, { color: "#7cc4ff", weight: 5, dashArray: byRoad ? null : "2 10" }),
    ...blocks.map(([latitude, longitude]) => dot([latitude, longitude], "#ff6b62").bindTooltip("Blocked")),
    dot(route.points[0], "#7cc4ff").bindTooltip("You", { permanent: true }),
    dot(route.points.at(-1), "#ffc53d"),
  ]).addTo(map);
}

const showDetails = onChange((name, contact, where, skills) => {
  Object.assign(form.elements.name, { value: name });
  form.contact.value = contact ?? "";
  form.position.value = where;
  for (const box of form.skills) box.checked = skills.includes(box.value);
  $("#details").open = $("#leave").hidden = false;
  $("#registration .main").textContent = "Save";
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
    $("#destination").textContent = `Go to: ${me.destination}`;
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

fill($("#whereabouts"), positionField("Where are you? Latitude, longitude", true));
$("#skills").append(...SKILLS.map((value) => h("label.tick", {}, h("input", { type: "checkbox", name: "skills", value }), capital(value))));
sightingForm($("#sighting"), (body) => mine("/reports", { body }));
form.onsubmit = guarded(async () => {
  const { position: typed, ...fields } = values(form);
  const body = { ...fields, ...position(typed) };
  if (localStorage.volunteer) await mine("", { method: "PUT", body });
  else localStorage.volunteer = (await api("volunteer", { body })).token;
  refresh();
});
$("#from-here").onclick = guarded(async () => move(await here()));
$("#blocked").onclick = guarded(async () => {
  const { latitude, longitude } = await here();
  await mine("/blocks", { body: { latitude, longitude } });
  tell("It is marked. Walk back a little, then ask for a route from where you are.");
  refresh();
});
$("#gpx").onclick = guarded(async () => {
  const response = await request("volunteer/route.gpx", { token: localStorage.volunteer });
  h("a", { href: URL.createObjectURL(await response.blob()), download: "route.gpx" }).click();
});
$("#done").onclick = guarded(() => mine("/done", { method: "POST" }).then(refresh));
$("#leave").onclick = guarded(() => confirm("Delete your details?") && mine("", { method: "DELETE" }).then(forget));
