// The form with which witnesses and volunteers report.

import { button, categoryOptions, fill, guarded, h, here, newId, options, position, tell, values, written } from "./common.js";

export function positionField(label, required = false) {
  const input = h("input", { name: "position", placeholder: "23.977, 121.604", required });
  return [h("label", {}, label, input), button("Use this phone's position", async () => (input.value = written(await here())))];
}

export function sightingForm(form, send, ...more) {
  const statuses = [["", "No"], ["trapped", "Trapped"], ["injured", "Injured"]];
  let id = newId(); // kept until it is stored, so that sending again stores it once
  fill(form,
    h("label", {}, "What do you see, and where?", h("textarea", { name: "text", rows: 3, maxLength: 1000, required: true })),
    h("label", {}, "Kind", h("select", { name: "category" }, categoryOptions("other"))),
    h("div.row", {},
      h("label", {}, "Is someone in need?", h("select", { name: "status" }, options(statuses))),
      h("label", {}, "How many people?", h("input", { name: "people", type: "number", min: 1, max: 9999 }))),
    positionField("Latitude, longitude"), more, h("button.main", {}, "Send report"));
  form.onsubmit = guarded(async () => {
    const { position: typed, ...fields } = values(form);
    await send({ id, ...fields, ...(typed && position(typed)) });
    id = newId();
    form.reset();
    tell("The command centre has your report.");
  });
}
