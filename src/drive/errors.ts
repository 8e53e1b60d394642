export type DriveErrorKind =
  | 'notFound'
  | 'exists'
  | 'conflict'
  | 'denied'
  | 'locked'
  | 'quota'
  | 'badName'
  | 'signedOut'
  | 'offline'
  | 'throttled'
  | 'protocol';

export interface DriveErrorDetails {
  /** The service's own code, or `TIMEOUT` when a deadline passed on a line that is alive. */
  readonly code?: string;
  readonly retryAfterMs?: number;
  /** No connection to the host can be had, whatever is asked of it. */
  readonly isUnreachable?: boolean;
  readonly cause?: unknown;
}

/** Every failure of a drive. The message is for the user: it names the item and says what to do. */
export class DriveError extends Error {
  override readonly name = 'DriveError';
  readonly code: string | undefined;
  readonly retryAfterMs: number | undefined;
  readonly isUnreachable: boolean;

  constructor(
    readonly kind: DriveErrorKind,
    message: string,
    details: DriveErrorDetails = {},
  ) {
    super(message, { cause: details.cause });
    this.code = details.code;
    this.retryAfterMs = details.retryAfterMs;
    this.isUnreachable = details.isUnreachable ?? false;
  }
}

export const TIMEOUT = 'TIMEOUT';

export function isDriveError(error: unknown, ...kinds: DriveErrorKind[]): error is DriveError {
  return error instanceof DriveError && (kinds.length === 0 || kinds.includes(error.kind));
}

/** True when no other request would fare better, so that blaming one item would be wrong. */
export function affectsWholeAccount(error: unknown): boolean {
  return isDriveError(error, 'signedOut', 'offline', 'throttled') && error.code !== TIMEOUT;
}

/** A cut, a gateway's error or a web page. A proxy may do that to one file, and pass all others. */
export function failedInTransit(error: unknown): error is DriveError {
  return isDriveError(error, 'offline') && affectsWholeAccount(error) && !error.isUnreachable;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a Node system error, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null || !('code' in error)) return undefined;
  return typeof error.code === 'string' ? error.code : undefined;
}
