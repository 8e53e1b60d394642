import type { MemoryDisk } from '../sync/support/memoryDisk';
import type { UserAction } from './history';
import type { Ledger } from './ledger';

const NAMES = [
  'a',
  'A',
  'ab',
  'b.txt',
  '\u00e9',
  'e\u0301',
  "x #%&'+;=",
  '\u{1f600}',
  '\uff5e',
  '.env',
];
const MAX_DEPTH = 3;

const keyOf = (path: string) => path.normalize('NFC').toLowerCase();
const parentOf = (path: string) => path.slice(0, path.lastIndexOf('/'));

/** Does what a user might, where it is possible on this disk. Returns what it did, for the trace. */
export function act(disk: MemoryDisk, device: number, action: UserAction, ledger: Ledger) {
  const { user } = disk;
  const tree = user.tree();
  const paths = Object.keys(tree).sort();
  const files = paths.filter((path) => !path.endsWith('/')).map((path) => `/${path}`);
  const folders = paths.filter((path) => path.endsWith('/')).map((path) => `/${path.slice(0, -1)}`);
  const contentOf = (file: string) => tree[file.slice(1)];
  const contentsIn = (top: string) => files.filter((f) => f.startsWith(`${top}/`)).map(contentOf);
  const choose = (list: string[], number: number) => list[number % list.length];
  const [file, other] = [choose(files, action.item), choose(files, action.folder)];
  const folder = choose(folders, action.item);
  const parents = ['', ...folders.filter((path) => path.split('/').length <= MAX_DEPTH)];
  const target = `${choose(parents, action.folder)}/${choose(NAMES, action.name)}`;

  // Files may differ only in case, where the disk can hold both: sync settles that by itself.
  // Other twins stay skipped until the user renames one, so the sides could not converge.
  const isFree = (path: string, isFile: boolean, except?: string) =>
    [...files, ...folders].every((taken) => {
      if (taken === except || keyOf(taken) !== keyOf(path)) return true;
      const differs = taken.normalize('NFC') !== path.normalize('NFC');
      return differs && isFile && files.includes(taken) && !disk.traits.ignoresCase;
    });
  const write = (path: string, content = ledger.fresh(), keepTime = false) => {
    if (files.includes(path)) ledger.replaced(contentOf(path));
    user.write(path, content, { keepTime });
    return `${action.does} ${path} = ${content}`;
  };
  const move = (from: string, to: string) => {
    const contents = files.includes(from) ? [contentOf(from)] : contentsIn(from);
    ledger.moved(device, from, contents);
    user.move(from, to);
    return `move ${from} ${to}`;
  };
  const remove = (path: string) => {
    for (const gone of files.filter((one) => `${one}/`.startsWith(`${path}/`))) {
      if (contentOf(gone) !== '') ledger.removed(device, gone, contentOf(gone));
    }
    user.remove(path);
    return `delete ${path}`;
  };

  switch (action.does) {
    case 'create':
      return isFree(target, true) && write(target);
    case 'mkdir':
      return isFree(target, false) && (user.mkdir(target), `mkdir ${target}`);
    case 'edit':
      return file && write(file);
    case 'editQuietly':
      return file && contentOf(file) !== '' && write(file, ledger.fresh(), true);
    case 'empty':
      return file && write(file, '');
    case 'saveByRename':
      return file && (user.remove(file), write(file));
    case 'copy':
      if (!file || !isFree(target, true)) return false;
      ledger.excuse(contentOf(file));
      return write(target, contentOf(file));
    case 'delete':
      return file && remove(file);
    case 'deleteMany':
      return files
        .filter((_, index) => (index + action.item) % 3 > 0)
        .map(remove)
        .join(', ');
    case 'deleteFolder':
      return folder && remove(folder);
    case 'move':
      return file && isFree(target, true) && move(file, target);
    case 'moveOver':
      if (!file || file === other) return false;
      ledger.replaced(contentOf(other));
      return move(file, other);
    case 'moveFolder':
      return (
        folder && isFree(target, false) && !target.startsWith(`${folder}/`) && move(folder, target)
      );
    case 'swap': {
      const list = action.name % 3 === 0 ? folders : files;
      const [one, two] = [choose(list, action.item), choose(list, action.folder)];
      if (!one || `${one}/`.startsWith(`${two}/`) || two.startsWith(`${one}/`)) return false;
      move(one, '/swapping');
      move(two, one);
      user.move('/swapping', two);
      return `swap ${one} ${two}`;
    }
    case 'changeType':
      if (action.name % 2 === 0) return folder && `${remove(folder)}, ${write(folder)}`;
      if (!file || !isFree(file, false, file)) return false;
      return `${remove(file)}, ${write(`${file}/${choose(NAMES, action.folder)}`)}`;
    case 'changeCase': {
      const from = choose([...files, ...folders], action.item);
      const name = from?.slice(parentOf(from).length);
      const flipped = name?.toUpperCase() === name ? name?.toLowerCase() : name.toUpperCase();
      const to = from && parentOf(from) + flipped;
      return from && to !== from && isFree(to, false, from) && move(from, to);
    }
  }
}
