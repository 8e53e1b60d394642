import * as v from 'valibot';
import { DriveError } from '../../drive/errors';
import { parseJson } from '../../net';
import { type OxError, oxErrorSchema, toDriveError, unreadable } from './errors';

export type Schema<T> = v.GenericSchema<unknown, T>;

export interface Answer {
  readonly data: unknown;
  readonly timestamp?: number;
  /** What went wrong on the side, in a request that succeeded. */
  readonly warning?: OxError;
}

/** One element of `multiple`, or one whole reply. */
export type Outcome = Answer | DriveError;

/** Ids are opaque text, but some replies give them as numbers. */
export const idSchema = v.pipe(
  v.union([v.pipe(v.string(), v.nonEmpty()), v.number()]),
  v.transform(String),
);

const envelopeSchema = v.object({
  data: v.optional(v.unknown()),
  timestamp: v.fallback(v.optional(v.number()), undefined),
  error: v.optional(v.unknown()),
  warnings: v.optional(v.unknown()),
});

/** The JSON of a reply, also where it comes wrapped in the page that answers a multipart request. */
export function jsonOf(body: Buffer): unknown {
  const text = body.toString();
  const json = parseJson(text);
  if (json !== undefined || !text.includes('callback_')) return json;
  return parseJson(text.slice(text.indexOf('({') + 1, text.lastIndexOf('})') + 1));
}

/** The reply's error, unless that is only the copy of a warning. */
export function errorOf(json: unknown): OxError | undefined {
  if (!v.is(envelopeSchema, json) || json.error === undefined) return undefined;
  const error = v.safeParse(oxErrorSchema, json);
  if (!error.success) return { code: 'UNKNOWN' };
  const warning = firstWarningOf(json.warnings);
  const isCopy = warning?.error_id !== undefined && warning.error_id === error.output.error_id;
  // A folder update with a warning is called aborted, also where it was carried out and has data.
  const isWarning = isCopy || (warning !== undefined && error.output.code === 'FLD-1038');
  return isWarning && json.data !== undefined && json.data !== null ? undefined : error.output;
}

function firstWarningOf(warnings: unknown): OxError | undefined {
  const first = v.safeParse(oxErrorSchema, [warnings].flat()[0]);
  return first.success ? first.output : undefined;
}

export function outcomeOf(json: unknown, label: string, item?: string): Outcome {
  const error = errorOf(json);
  if (error) return toDriveError(error, item);
  const envelope = v.safeParse(envelopeSchema, json);
  if (!envelope.success || Array.isArray(json)) return unreadable(item ?? label);
  const { data, timestamp, warnings } = envelope.output;
  return {
    data,
    timestamp,
    warning: warnings === undefined ? undefined : firstWarningOf(warnings),
  };
}

export function tryData<T>(
  outcome: Outcome | undefined,
  schema: Schema<T>,
  item: string,
): T | DriveError {
  if (outcome instanceof DriveError) return outcome;
  const result = v.safeParse(schema, outcome?.data, { abortEarly: true });
  // Only the place is named: the value may be a secret.
  return result.success ? result.output : unreadable(item, v.getDotPath(result.issues[0]) ?? '');
}

export function dataOf<T>(outcome: Outcome | undefined, schema: Schema<T>, item: string): T {
  const data = tryData(outcome, schema, item);
  if (data instanceof DriveError) throw data;
  return data;
}

/** For what is good to know, but not needed. */
export function optionalData<T>(outcome: Outcome | undefined, schema: Schema<T>): T | undefined {
  const data = tryData(outcome, schema, '');
  return data instanceof DriveError ? undefined : data;
}
