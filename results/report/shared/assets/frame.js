// The tabs, the menus that move together, and a brief that keeps to one screen.
const LEAST_SCREEN = 680; // pixels of height; a lower window scrolls
const MOST_TOLD = 1500; // characters of alarms and findings, which leaves the brief on one sheet of paper

// An address may name a tab, or a chart in one.
function showTab() {
  const target = document.getElementById(location.hash.slice(1));
  const tab = target?.closest(".tab") ?? document.querySelector(".tab");
  for (const each of document.querySelectorAll(".tab")) each.classList.toggle("shown", each === tab);
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${tab.id}` ? "page" : null;
  target?.closest("details")?.setAttribute("open", "");
  document.querySelector("nav [aria-current]").scrollIntoView({ block: "nearest", inline: "center" });
  if (target && target !== tab) target.scrollIntoView();
  else scrollTo(0, 0);
}

// Findings go behind the fold, from the last, until the brief fits. The first always stays.
function fitBrief() {
  const [brief, list, fold] = [".brief", "#findings", "#more"].map((part) => document.querySelector(part));
  if (!list) return;
  const folded = fold.querySelector("ul");
  const told = () => [...brief.querySelectorAll("li")].reduce((sum, item) => sum + item.textContent.length, 0);
  const height = () => brief.offsetHeight;
  const room = Math.max(innerHeight, LEAST_SCREEN) - brief.offsetTop - 44;
  const beside = brief.querySelector(".chart"); // Findings that are lower than it take no room.
  const over = () => innerWidth > 900 && height() > room && list.offsetHeight > (beside?.offsetHeight ?? 0);
  while (list.children.length > 1 && (told() > MOST_TOLD || over())) folded.prepend(list.lastElementChild);
  const count = folded.children.length;
  fold.hidden = !count;
  fold.querySelector("summary").textContent = `${count} more ${count === 1 ? "finding" : "findings"}`;
}

// A figure stays on one line with its unit, and the first sentence, which is the answer, stands out.
const unbroken = (words) => words.split(/(\S*\d (?:M?€\S*|[MG]Wh?|%))/).map((text, n) => (n % 2 ? element("span", text, "whole") : text));
for (const item of document.querySelectorAll("#findings li, #alarms li, #more li")) {
  const [first] = item.matches("#findings :first-child") ? item.textContent.split(/(?<=\.) (?=[A-Z])/) : [""];
  const answer = element("b", "");
  answer.append(...unbroken(first));
  item.replaceChildren(answer, ...unbroken(item.textContent.slice(first.length)));
}

// Menus of one name move together, where they have the same entry.
function choose(name, entry) {
  for (const menu of document.getElementsByName(name)) {
    const index = [...(menu.options ?? [])].findIndex((option) => option.textContent === entry);
    if (index < 0) continue;
    menu.selectedIndex = index;
    const figure = menu.closest("figure");
    if (figure.matches(".sheet")) showRows(figure);
    else figure.querySelector(".picked").replaceChildren();
  }
  enqueue(charts);
}

document.addEventListener("change", ({ target }) => target.matches("select") && choose(target.name, target.selectedOptions[0].textContent));
document.addEventListener("click", ({ target }) => {
  const menu = target.dataset?.step && target.parentElement.querySelector("select");
  const option = menu && menu.options[menu.selectedIndex + Number(target.dataset.step)];
  if (option) choose(menu.name, option.textContent);
});
addEventListener("hashchange", showTab);
fitBrief();
showTab();
