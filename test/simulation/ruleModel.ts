import { nameKey } from '../../src/drive/names';
import { joinPath, lineageOf, nameOf, parentOf, rebasePath } from '../../src/drive/paths';

export const RULE_FILE = '.oxdriveignore';

/** By path, with a leading slash. */
export type Files = Map<string, string>;

/** The rules that are drawn, each with what it means, so that the engine is not its own judge. */
const MEANINGS: Record<string, (below: string, isFolder: boolean) => boolean> = {
  '.env': (below) => nameOf(below) === '.env',
  '*.txt': (below) => below.endsWith('.txt'),
  'ab/': (below, isFolder) => isFolder && nameOf(below) === 'ab',
  '/ab/a': (below) => below === '/ab/a',
  '/ab/ab/.env': (below) => below === '/ab/ab/.env',
  '!.env': (below) => nameOf(below) === '.env',
  '!b.txt': (below) => nameOf(below) === 'b.txt',
  '!ab/': (below, isFolder) => isFolder && nameOf(below) === 'ab',
  '!*': () => true,
};
export const RULES = Object.keys(MEANINGS);

export function filesIn(tree: Record<string, string>): Files {
  const files = Object.entries(tree).filter(([path]) => !path.endsWith('/'));
  return new Map(files.map(([path, content]) => [`/${path}`, content]));
}

/** The drive may spell the folder in another case. */
function rulesIn(files: Files, folder: string) {
  const isThere = (path: string) =>
    nameOf(path) === RULE_FILE && nameKey(parentOf(path)) === nameKey(folder);
  const text =
    files.get(joinPath(folder, RULE_FILE)) ?? [...files].find(([path]) => isThere(path))?.[1];
  return text?.split('\n') ?? [];
}

/** For the file and each folder above it, from the top: the rules that match, weightiest last. */
export function rulesOn(files: Files, file: string) {
  const items = [...lineageOf(file)].reverse().slice(1);
  return items.map((item) =>
    [...lineageOf(parentOf(item))].reverse().flatMap((home) => {
      const lines = rulesIn(files, home);
      const below = nameKey(rebasePath(item, home, '/'));
      const matching = lines.filter((line) => MEANINGS[line]?.(below, item !== file));
      return matching.map((line) => ({ line, home }));
    }),
  );
}

/** The folder whose rule file excludes the file, if any does. */
export function excludedBy(files: Files, file: string) {
  const last = rulesOn(files, file).flatMap((rules) => rules.slice(-1));
  return last.find(({ line }) => !line.startsWith('!'))?.home;
}
