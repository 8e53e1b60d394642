// Parsed, `{},` takes twenty times its length, and `<a/>` a hundred times. So a reply is weighed
// before it is parsed: each sign of structure counts for about the memory that it will take.

const MAX_WEIGHT = 160 * 1024 ** 2;

const JSON_WEIGHTS = weightsOf({ '{': 96, '[': 64, ':': 64, ',': 24 });
const XML_WEIGHTS = weightsOf({ '<': 1024, '=': 512, '&': 128 });
/** No reply of this size can be too heavy. */
const LIGHT_BYTES = MAX_WEIGHT / 1024;

/** Whether parsing the reply could exhaust a small heap. Signs inside text count too. */
export function isTooDense(body: Buffer): boolean {
  if (body.length <= LIGHT_BYTES) return false;
  const isMarkup = body.subarray(0, 1024).toString().trimStart().startsWith('<');
  return outweighs(body, JSON_WEIGHTS) || (isMarkup && isTooDenseAsXml(body));
}

export function isTooDenseAsXml(body: Buffer): boolean {
  return body.length > LIGHT_BYTES && outweighs(body, XML_WEIGHTS);
}

function outweighs(body: Buffer, weights: Uint16Array): boolean {
  let weight = 0;
  for (let at = 0; at < body.length && weight <= MAX_WEIGHT; at++) {
    weight += weights[body[at] ?? 0] ?? 0;
  }
  return weight > MAX_WEIGHT;
}

function weightsOf(bySign: Record<string, number>): Uint16Array {
  const weights = new Uint16Array(256);
  for (const [sign, weight] of Object.entries(bySign)) weights[sign.charCodeAt(0)] = weight;
  return weights;
}
