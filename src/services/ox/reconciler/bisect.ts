import { affectsWholeAccount, isDriveError, TIMEOUT, type DriveError } from '../../../drive/errors';
import { ROOT_REFUSED } from './requests';

/** The server tries for up to 20 s before it refuses. Past this many, a whole group is blamed. */
const MAX_REQUESTS = 24;

/** True where the server has refused a request, and one item in it may be the cause. */
export function isRefusal(error: unknown): error is DriveError {
  if (!isDriveError(error) || affectsWholeAccount(error)) return false;
  return error.code !== undefined && error.code !== TIMEOUT && !ROOT_REFUSED.includes(error.code);
}

/**
 * Finds the changes for which the server refuses a whole request. `send` reports only the given
 * changes. The answers may be dropped, as if they were lost: the next round learns what was done.
 */
export async function bisect<Change>(
  changes: readonly Change[],
  send: (some: readonly Change[]) => Promise<DriveError | undefined>,
): Promise<Map<Change, DriveError>> {
  const refused = new Map<Change, DriveError>();
  let requests = 0;
  async function search(group: readonly Change[]): Promise<void> {
    const middle = Math.ceil(group.length / 2);
    for (const half of [group.slice(0, middle), group.slice(middle)]) {
      const error = half.length > 0 ? await send(half) : undefined;
      requests++;
      if (!error) continue;
      if (half.length > 1 && requests < MAX_REQUESTS) await search(half);
      else for (const change of half) refused.set(change, error);
    }
  }
  await search(changes);
  return refused;
}
