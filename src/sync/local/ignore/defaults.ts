import type { Rule } from './history';

const builtIn = (text: string): Rule => ({ text, from: 0 });

export const DEFAULT_RULES = ['.git', 'node_modules'].map(builtIn);

/** Of Vim, Emacs, Kate, JetBrains, GNOME, LibreOffice, Microsoft Office and Chromium. Files only. */
export const SWAP_FILE_RULES = [
  ...['.?*.sw[a-px]', '*~', '.#*', '#?*#', '*.kate-swp', '*___jb_tmp___', '*___jb_old___'],
  ...['.goutputstream-*', '.~lock.?*#', '~$*', '*.crswap'],
].map(builtIn);

const SWAP_FILE_TEXTS = new Set(SWAP_FILE_RULES.map(({ text }) => text));

export function isForFilesOnly({ text, file }: Rule): boolean {
  return file === undefined && SWAP_FILE_TEXTS.has(text);
}
