// The station's list of orders, and its scanner. A scanner is a keyboard that types fast, and mostly ends with Enter.
"use strict";

(() => {
  const PAGE = 100; // the list grows by this many orders as it is scrolled, so that thousands stay quick
  const SCANNED_WITHIN = 60; // milliseconds from one key to the next, on average
  const PAUSE = 250;
  const slips = JSON.parse(byId("plans").textContent);
  const field = byId("search");
  const texts = slips.map((slip) => [slip.order, ...slip.goods.flatMap(([sku, title]) => [sku, title])].join("\n").toLowerCase());
  let matches = slips;
  let [keyTimes, pause] = [[], 0];

  function listMore() {
    const listed = byId("orders").children.length;
    for (const slip of matches.slice(listed, listed + PAGE)) {
      const cartons = slip.unpacked.length ? "incomplete" : slip.cartons.length > 2 ? `${slip.cartons.length} parcels`
        : slip.cartons.map((carton) => carton.name).join(" + ");
      const button = element("button", { className: slip.status }, element("span", {}, slip.order), element("span", {}, cartons));
      button.onclick = () => {
        byId("orders").querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
        button.setAttribute("aria-pressed", true);
        byId("missing").hidden = true;
        showSlip(slip);
      };
      byId("orders").append(button);
    }
  }

  // After a scan, only the order with that very id opens: one that merely contains it would be packed by mistake.
  function search(scanned) {
    const typed = field.value.trim();
    const wanted = typed.toLowerCase();
    const alike = slips.filter((slip) => slip.order.toLowerCase() === wanted);
    const exact = alike.find((slip) => slip.order === typed) ?? (alike.length === 1 ? alike[0] : undefined);
    matches = slips.filter((slip, index) => slip !== exact && (texts[index].includes(wanted) || slip.status === wanted));
    if (exact) matches.unshift(exact);
    byId("count").textContent = `${matches.length.toLocaleString("en")} of ${slips.length.toLocaleString("en")} orders`;
    byId("orders").replaceChildren();
    listMore();
    if (matches.length && (exact || !scanned || !typed)) {
      byId("orders").firstChild.click();
    } else {
      showSlip(null);
      Object.assign(byId("missing"), { hidden: false, textContent: `This file has no order ${typed}.` });
    }
    if (scanned) field.select(); // so that the next scan replaces this one
  }

  // Nothing is searched while keys come fast, since that would slow them down and hide that they are a scan.
  field.oninput = ({ timeStamp }) => {
    if (timeStamp - (keyTimes.at(-1) ?? 0) > PAUSE) keyTimes = [];
    keyTimes.push(timeStamp);
    const scanned = keyTimes.length > 2 && timeStamp - keyTimes[0] < SCANNED_WITHIN * (keyTimes.length - 1);
    clearTimeout(pause);
    pause = setTimeout(() => search(scanned), scanned ? PAUSE : 2 * SCANNED_WITHIN);
  };
  document.addEventListener("keydown", (event) => {
    if (event.target === field && event.key === "Enter") {
      clearTimeout(pause);
      keyTimes = [];
      search(true);
    } else if (event.target !== field && /^\S$/u.test(event.key) && !(event.ctrlKey || event.metaKey)) {
      field.focus();
      field.select();
    }
  });
  byId("orders").onscroll = ({ target: { scrollTop, clientHeight, scrollHeight, scrollLeft, clientWidth, scrollWidth } }) =>
    scrollTop + 2 * clientHeight > scrollHeight && scrollLeft + 2 * clientWidth > scrollWidth && listMore();
  search(false);
})();
