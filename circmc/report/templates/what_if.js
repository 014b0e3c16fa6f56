// Shows the cells that circmc/report/what_if.py worked out. Names reach the page only as text.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const environments = JSON.parse(byId("what-if-data").textContent);
  const inputs = [byId("shielding"), byId("duration")];
  const chosen = () => environments[byId("environment").selectedIndex];

  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
  }

  function cell(slider, circuit, stop) {
    const shown = slider.cells[circuit][slider.rows[circuit][stop]];
    const verdict = element("span", `verdict ${shown.verdict}`, shown.verdict);
    const nearest = shown.at === slider.stops[stop] ? "" : ` at ${shown.at}, its next harsher point`;
    const bounds = element("small", "bounds", shown.bounds + nearest);
    return element("td", "", verdict, " ", element("b", "p", shown.p_fail), " ", bounds);
  }

  // With no slider given, both go back to the design.
  function show(moved) {
    const { circuits, sliders } = chosen();
    for (const input of inputs) {
      const slider = sliders[input.id];
      input.disabled = !slider;
      if (input !== moved) {
        input.max = slider ? slider.stops.length - 1 : 0;
        input.value = slider ? slider.start : 0;
      }
      const text = slider ? slider.stops[input.value] : "cannot be varied here";
      input.nextElementSibling.value = text;
      input.setAttribute("aria-valuetext", text);
    }
    const input = moved ?? inputs.find((each) => !each.disabled);
    const slider = sliders[input.id];
    byId("changed").textContent = `${input.id === "shielding" ? "Behind" : "After"} ${slider.stops[input.value]}`;
    const row = ({ name, warnings }, index) =>
      element(
        "tr", "",
        element("th", "", name),
        cell(slider, index, slider.start),
        cell(slider, index, input.value),
        element("td", "", ...warnings.map((label) => element("span", "badge", label))),
      );
    byId("outcome").tBodies[0].replaceChildren(...circuits.map(row));
  }

  for (const input of inputs) input.addEventListener("input", () => show(input));
  byId("environment").addEventListener("change", () => show());
  byId("as-designed").addEventListener("click", () => show());
  show();
})();
