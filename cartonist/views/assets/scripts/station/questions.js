// What reading a file brought to light, and the questions that it leaves.

import { element } from "cartonist/elements.js";
import { asSentence } from "cartonist/station/calls.js";
import { button, list } from "cartonist/station/widgets.js";

/**
 * @typedef {Record<string, Record<string, unknown>>} Settings
 *
 * @typedef {object} Doubt
 * @property {string} cause
 * @property {string} remedy
 * @property {boolean} stops
 * @property {{text: string, settings: Settings}[]} answers
 * @property {string} [unknown_sku]
 *
 * @typedef {{doubts: Doubt[], warnings: string[], understood: string[], fault: string | null}} Findings
 */

/**
 * @param {Findings} findings
 * @param {(settings: Settings) => unknown} onAnswer
 * @param {(doubt: Doubt) => Node | string} moreFor Another way to settle a doubt.
 */
export function questions({ doubts, warnings, fault }, onAnswer, moreFor = () => "") {
  const asked = doubts.map((doubt) => {
    const choices = doubt.answers.map(({ text, settings }) =>
      button(asSentence(text).slice(0, -1), () => onAnswer(settings))
    );
    const words = asSentence(choices.length ? doubt.cause : `${doubt.cause}; ${doubt.remedy}`);
    return element("div", { className: "warning doubt" }, element("div", {}, words), moreFor(doubt), ...choices);
  });
  const isAsked = doubts.some(({ stops, answers, unknown_sku }) => stops && answers.length && !unknown_sku);
  return [fault && !isAsked ? element("p", { className: "warning" }, fault) : "", ...asked, list(warnings)];
}

/** @param {Findings} findings */
export function understanding({ understood }) {
  return understood.length ? [element("h3", {}, "What was understood"), element("pre", {}, understood.join("\n"))] : [];
}
