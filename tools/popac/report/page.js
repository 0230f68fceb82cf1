// Tabs for the stages, and the choice of a source line. Without this script the page is one long document with links.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const tabs = all("[role=tab]");
const lines = all(".line[id]");
const showAll = document.getElementById("show-all");
const panelOf = (tab) => document.getElementById(tab.getAttribute("aria-controls"));

function openTab(opened) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === opened);
    tab.tabIndex = tab === opened ? 0 : -1;
    panelOf(tab).hidden = tab !== opened;
  }
}

// Shows only the entries that came from a line; or all, for null.
function chooseLine(chosen) {
  for (const line of all(".line.chosen")) line.classList.remove("chosen");
  if (chosen) {
    chosen.classList.add("chosen");
    for (const line of all(".line[tabindex='0']")) line.tabIndex = -1;
    chosen.tabIndex = 0;
  }
  for (const tab of tabs) {
    const entries = all(".entry:not(.titles)", panelOf(tab));
    for (const entry of entries) entry.hidden = chosen !== null && `L${entry.dataset.line}` !== chosen.id;
    const count = entries.filter((entry) => entry.id && !entry.hidden).length;
    tab.querySelector(".count").textContent = count.toLocaleString("en");
    panelOf(tab).querySelector(".nothing").hidden = chosen === null || count > 0;
  }
  document.getElementById("filter").textContent = chosen ? `from line ${chosen.firstChild.textContent}` : "";
  showAll.hidden = chosen === null;
}

function goTo(target) {
  if (lines.includes(target)) {
    chooseLine(target);
  } else if (target.matches(".entry")) {
    if (target.hidden) chooseLine(null);
    openTab(tabs.find((tab) => panelOf(tab).contains(target)));
    for (const entry of all(".entry.chosen")) entry.classList.remove("chosen");
    target.classList.add("chosen");
    target.tabIndex = -1;
  }
  target.focus({ preventScroll: true });
  target.scrollIntoView({ block: "nearest" });
}

function followAddress() {
  const target = document.getElementById(location.hash.slice(1));
  if (target) goTo(target);
}

// The element of a list that an arrow, Home or End leads to, if any.
function afterKey(event, list, backwards, forwards) {
  // On a page that was just opened nothing has the focus. An arrow then starts from the list's own stop for the Tab key.
  const startsAfresh = event.target === document.body && [backwards, forwards].includes(event.key);
  const index = startsAfresh ? list.findIndex((each) => each.tabIndex === 0) : list.indexOf(event.target);
  const step = { [backwards]: index - 1, [forwards]: index + 1, Home: 0, End: list.length - 1 }[event.key];
  const next = startsAfresh && (list === lines || !list[step]) ? index : step;
  if (index < 0 || event.altKey || event.ctrlKey || event.metaKey || !list[next]) return null;
  event.preventDefault();
  return list[next];
}

document.addEventListener("keydown", (event) => {
  const line = afterKey(event, lines, "ArrowUp", "ArrowDown");
  const tab = afterKey(event, tabs, "ArrowLeft", "ArrowRight");
  if (line) {
    goTo(line);
  } else if (tab) {
    openTab(tab);
    tab.focus();
  } else if (event.key === "Enter" && lines.includes(event.target)) {
    chooseLine(event.target);
  } else if (event.key === "Escape") {
    chooseLine(null);
  }
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  const line = event.target.closest(".line[id]");
  const tab = event.target.closest("[role=tab]");
  if (link) {
    // The address changes too, so that Back returns to the last definition.
    event.preventDefault();
    if (link.hash !== location.hash) history.pushState(null, "", link.hash);
    followAddress();
  } else if (line) {
    goTo(line);
  } else if (tab) {
    openTab(tab);
  } else if (event.target === showAll) {
    chooseLine(null);
    tabs.find((each) => each.tabIndex === 0).focus();
  }
});

window.addEventListener("popstate", followAddress);
document.body.classList.add("scripted");
lines.forEach((line, index) => (line.tabIndex = index === 0 ? 0 : -1));
openTab(tabs[tabs.length - 1]);
chooseLine(null);
followAddress();
