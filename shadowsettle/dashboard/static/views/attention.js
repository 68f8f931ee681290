// What needs me?

import { csv } from "../api.js";
import { h } from "../dom.js";
import { live } from "../live.js";
import { answered, cell, delta, download, link, note, number, panel, table, warning } from "../parts.js";
import { to } from "../place.js";
import { clock, count, few, hours, sentence, span } from "../words.js";

const NOT_FOR_THIS_TOKEN = "These may name any asset owner, so only a token for all owners sees them.";

function show({ day, run, ao }, ask) {
  const subject = { day, run, ao };
  const view = (found) => [
    found.problems.map((text) => warning(`${sentence(text)}.`)),
    h("div.pair", {},
      h("div.column", {}, missing(found, subject), found.assumed.length > 0 && assumed(found, subject), rejected(found)),
      h("div.column", {}, found.statements?.length > 0 && statements(found), due(found), workers(found), warnings(found))),
  ];
  return h("div.view.attention", { "data-key": "attention" }, answered(ask("attention", subject), view));
}

function inputs(absent, subject) {
  const rows = absent.map((each) => {
    const ao = each.owners.length === 1 ? each.owners[0] : subject.ao;
    const charges = each.charges.slice(0, 3).map((charge, n) => [n > 0 && ", ", link(to("why", { day: subject.day, ao, charge }), charge)]);
    const more = each.charges.length > 3 && h("small", { title: each.charges.join(" ") }, ` and ${each.charges.length - 3} more`);
    return h("tr", {}, h("th", { scope: "row" }, each.name, h("small.under", {}, each.summary)),
      number(each.amounts.toLocaleString("en-US")), cell(charges, more), cell(few(each.owners, 2)), h("td.whole", {}, hours(each.hours) || "The day"));
  });
  return table(["Input", "#Amounts", "Charge types", "Owners", "Hours"], rows);
}

function assumed({ assumed }, subject) {
  return panel("assumed", "Absent inputs whose defaults were assumed", null, inputs(assumed, subject),
    note("To state that there was none, give the named input as 0 for the day."));
}

function missing({ missing, run }, subject) {
  const title = subject.day ? `Missing inputs on ${subject.day} ${run}, by what they block` : "Missing inputs";
  return panel("missing", title, download(csv("attention", subject), "CSV of this view"),
    missing.length ? inputs(missing, subject) : note("No amount is incomplete."),
    note("The doctor command says what supplies each input that is missing, estimated or assumed."));
}

function rejected({ rejected, rejected_count }) {
  if (!rejected) return panel("rejected", "Rejected events", null, note(NOT_FOR_THIS_TOKEN));
  const rows = rejected.map((each) =>
    h("tr", {}, h("td.whole", {}, each.at ? clock(each.at) : ""), cell(each.reason, h("code.under", {}, each.event))));
  const shown = rejected_count > rows.length && h("span.legend", {}, `The last ${rows.length} are shown`);
  return panel("rejected", rows.length ? count(rejected_count, "rejected event") : "Rejected events", shown,
    rows.length ? table(["When", "Why, and the event"], rows) : note("No event has been rejected."));
}

function statements({ statements }) {
  const isOpen = (each) => each.differing.length > 0 || each.not_calculated.length > 0;
  const alike = statements.filter((each) => !isOpen(each));
  const rows = statements.filter(isOpen).map((each) =>
    h("tr", {}, h("td.whole", {}, link(to("standing", { day: each.day, run: each.run, ao: each.ao }), `${each.day} ${each.run}`), h("small.under", {}, each.ao)),
      cell(few(each.differing, 3), each.not_calculated.length > 0 && h("small.under", {}, `Not calculated: ${few(each.not_calculated, 2)}`)),
      number(delta(each.difference)), h("td.whole", {}, each.deadline)));
  const unchecked = alike.filter((each) => !each.has_own_facts).length;
  return panel("statements", "MISO's statements", null,
    rows.length > 0 && table(["Run", "Charge types that differ", "#MISO less ours", "Dispute by"], rows),
    rows.length > 0 && note("To see the causes, run reconcile with --book."),
    alike.length > 0 && note(`No difference was found in ${count(alike.length, "statement")}.`,
      unchecked > 0 && ` For ${unchecked} of them the book has no volumes of its own, so MISO's are unchecked.`));
}

function due({ due, today }) {
  const rows = due.map((each) => {
    const status = each.date < today ? "▲ Overdue" : each.date === today ? "▲ Today" : "Upcoming";
    return h("tr", {}, cell(each.date), cell(link(to("changes", { day: each.day, run: null }), each.day)),
      cell(sentence(each.what)), h("td", { class: each.status === "due" ? "late" : "faint" }, status));
  });
  return panel("due", "Runs and deadlines due", h("span.legend", {}, `Today is ${today}`),
    rows.length ? table(["Due on", "Operating day", "What", "Status"], rows) : note("Nothing falls due in the next 14 days."));
}

function workers({ lag }) {
  const { source, broker_connected, lag_seconds, open_transaction } = live.status;
  const rows = lag?.map((each) => h("tr", {}, cell(each.partition), number(each.records.toLocaleString("en-US")), number(span(each.seconds)),
    cell(each.open_transaction ? "An open transaction" : "A worker")));
  const body =
    source === "files" ? note("There are no workers: these amounts were settled in the server's own process.")
    : !broker_connected ? note("It is not known, since the log cannot be read.")
    : rows?.length ? table(["Partition", "#Records waiting, at most", "#Oldest has waited", "Waiting for"], rows)
    : open_transaction ? note(`An open transaction holds a partition. The oldest event has waited ${span(lag_seconds)} or more.`)
    : note(lag_seconds ? `The oldest event has waited ${span(lag_seconds)}.` : "The workers have settled all of the log.");
  return panel("workers", "Worker lag", null, body);
}

function warnings({ warnings, run }) {
  const none = run === "provisional" && live.status.source !== "files" ? "Only a run gives warnings." : "There are none.";
  const body = !warnings ? note(NOT_FOR_THIS_TOKEN) : warnings.length ? h("ul.plain", {}, warnings.map((text) => h("li", {}, text))) : note(none);
  return panel("warnings", "Warnings of doubtful facts", null, body);
}

export default { title: "Needs attention", hasRun: true, show };
