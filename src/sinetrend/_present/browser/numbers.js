// Keeps each number on one line with its error and its unit.

const UNIT = /(?:%|rad|min|[hd]|[pnµmkMGT]?(?:Hz|Pa|[sVAWNΩ]))(?![\p{L}\d])/u;
const QUANTITY = new RegExp(
  `(\\d{4}-\\d\\d-\\d\\d|\\(?-?\\d[\\d.]*(?:e[-+]?\\d+)?(?: ± [\\d.]+(?:\\)e-?\\d+)?)?(?: ${UNIT.source})?)`,
  "u",
);

for (const element of document.querySelectorAll(".verdict b, .rows td")) {
  const whole = (textContent) => Object.assign(document.createElement("span"), { textContent, className: "whole" });
  element.replaceChildren(...element.textContent.split(QUANTITY).map((text, i) => (i % 2 ? whole(text) : text)));
}
