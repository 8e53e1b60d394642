import { l10n } from '../drive/l10n';

export const MAX_FILE_BYTES = 250 * 1000 ** 3;
export const MAX_FILES = 500_000;
export const MAX_DEPTH = 100;
export const MAX_IGNORE_FILE_BYTES = 1024 ** 2;
/** Comparisons of bytes that the ignore rules may take on one item. */
export const MAX_IGNORE_STEPS = 100_000;

/** Files up to this size are held in memory whole, fetched in bulk, and never resumed. */
export const SMALL_FILE_BYTES = 1024 ** 2;
export const PARALLEL_TRANSFERS = 16;

export const TOO_LARGE = l10n.t('It is larger than {0} GB.', MAX_FILE_BYTES / 1000 ** 3);
export const TOO_DEEP = l10n.t('It is more than {0} folders deep.', MAX_DEPTH);
