// Calls to the station's server.

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

/**
 * @typedef {object} Refusal
 * @property {{field: string, message: string}[]} [errors]
 * @property {boolean} [can_be_confirmed]
 * @property {import("cartonist/station/order-view.js").Choice[]} [choices]
 */

// The server knows by this header that a request comes from its own pages, whatever a proxy does to the others.
export const PAGE_HEADER = { "X-Requested-With": "cartonist" };
export const [UNAUTHORISED, NOT_FOUND, CONFLICT] = [401, 404, 409];
const NO_ANSWER = "The server does not answer.";
/**
 * What a proxy means by these, since it does not say in the server's words.
 * @type {Record<number, string>}
 */
const PROXY_WORDS = {
  413: "The proxy in front of the station refuses a file this large. In nginx, raise client_max_body_size.",
  502: NO_ANSWER,
  503: NO_ANSWER,
  504: "The proxy gave up waiting for the server. The work may still be done, so look before you try again.",
};

export class CallError extends Error {
  /**
   * @param {number} status It is 0 if there was no answer.
   * @param {Refusal} refusal
   */
  constructor(status, refusal = {}) {
    const faults = refusal.errors?.map(({ field, message }) =>
      ["", "body", "files", "action"].includes(field) ? message : `${field.replace(/^products\.\d+\./, "")} ${message}`
    );
    const otherwise = status ? PROXY_WORDS[status] ?? `The server answered ${status}.` : NO_ANSWER;
    super(faults?.map(asSentence).join("\n") ?? otherwise);
    this.status = status;
    this.refusal = refusal;
    this.mayPass = status === 0 || status === 408 || status === UNAUTHORISED || status >= 429;
  }
}

/**
 * A file's name keeps its small letter.
 * @param {string} text
 */
export function asSentence(text) {
  const capital = /^[^\s:]+\.\w+[:, ]/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
  return /[.?!]$/.test(capital) ? capital : `${capital}.`;
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @param {string} path
 * @param {Query} query
 */
export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined);
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return `v1/${path}${text && `?${text}`}`;
}

/**
 * Returns the answer with its `httpStatus`. A refusal throws a `CallError`. A request with a body is a POST.
 * @param {string} path
 * @param {{query?: Query, body?: object, method?: string, seconds?: number}} request
 */
export async function call(path, { query, body, method = body ? "POST" : "GET", seconds } = {}) {
  const isRaw = body === undefined || body instanceof Blob || body instanceof FormData;
  let response;
  try {
    response = await fetch(address(path, query), {
      method,
      headers: isRaw ? PAGE_HEADER : { ...PAGE_HEADER, "Content-Type": "application/json" },
      body: isRaw ? body : JSON.stringify(body),
      signal: seconds ? AbortSignal.timeout(1000 * seconds) : undefined,
    });
  } catch {
    throw new CallError(0);
  }
  if (response.status === UNAUTHORISED) location.reload(); // to the page that asks for the key
  const answer = await response.json().catch(() => null);
  if (!answer) throw new CallError(response.ok ? 0 : response.status);
  if (answer.errors) throw new CallError(response.status, answer);
  return { ...answer, httpStatus: response.status };
}
