import { l10n } from '../../drive/l10n';
import type { Skipped } from '../status';

export const NOT_MOUNTED = l10n.t(
  'A disk that was mounted here is missing. Nothing was deleted. Mount it again, or go on without it.',
);

/** The folders that are skipped until their disk is back. */
export function missingDisks(skipped: readonly Skipped[]): string[] {
  return skipped
    .filter(({ kind, reason }) => kind === 'folder' && reason === NOT_MOUNTED)
    .map(({ path }) => path);
}
