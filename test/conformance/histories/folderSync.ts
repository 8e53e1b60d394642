import { md5 } from '../actor';
import type { Dice } from '../dice';
import type { History } from '../history';

/** By path, the content of the folder's one file, or nothing for a folder without files. */
type Tree = Map<string, string | undefined>;

const names = ['a', 'b', 'ab', 'P', 'sub'];
const isWithin = (path: string, top: string) => path === top || path.startsWith(`${top}/`);
const pathsOf = (tree: Tree) => [...tree.keys()].filter((path) => path !== '/').sort();

function versionsOf(tree: Tree) {
  return ['/', ...pathsOf(tree)].map((path) => ({
    path,
    checksum: md5(tree.get(path) ? `f${md5(tree.get(path))}` : ''),
  }));
}

function add(tree: Tree, path: string, content?: string): void {
  const parent = path.slice(0, path.lastIndexOf('/'));
  if (parent && !tree.has(parent)) add(tree, parent);
  tree.set(path, content);
}

/** Changes the tree, and says how. */
function change(
  tree: Tree,
  dice: Dice,
  tag: string,
): { path: string; to?: string; content?: string; isGone?: boolean } {
  const path = dice.pick(pathsOf(tree));
  const parent = dice.pick(['', '', ...pathsOf(tree)]);
  const fresh = `${parent}${dice.oneIn(4) ? '/new' : ''}/${dice.pick(names)}`;
  // A parent that exists in another case would make the two sides' trees part unnoticed.
  const isFree = !pathsOf(tree).some(
    (each) =>
      each === fresh ||
      (isWithin(fresh.toLowerCase(), each.toLowerCase()) && !isWithin(fresh, each)),
  );
  const content = dice.oneIn(3) ? undefined : `${tag} ${dice.below(4)}`;
  const kind = path ? dice.pick(['add', 'add', 'move', 'move', 'case', 'edit', 'delete']) : 'add';
  if (kind === 'add' && isFree) {
    add(tree, fresh, content);
    return { path: fresh, content };
  }
  const to = kind === 'case' ? path.replace(/[^/]*$/, (name) => name.toUpperCase()) : fresh;
  if (
    kind === 'delete' ||
    ((kind === 'case' || (kind === 'move' && isFree)) && !isWithin(to, path))
  ) {
    for (const each of pathsOf(tree).filter((candidate) => isWithin(candidate, path))) {
      if (kind !== 'delete') add(tree, to + each.slice(path.length), tree.get(each));
      tree.delete(each);
    }
    return kind === 'delete' ? { path, isGone: true } : { path, to };
  }
  const edited = `${tag} edit ${dice.below(1000)}`;
  tree.set(path, edited);
  return { path, content: edited };
}

/** Both sides change a common tree, and one `syncfolders` has to make sense of it. */
export const folderSync: History = {
  name: 'folderSync',
  isSeeded: true,
  async play({ dice, owner, tag }) {
    const server: Tree = new Map();
    const changeServer = async () => {
      const before = new Map(server);
      const { path, to, content, isGone } = change(server, dice, tag);
      const version = versionsOf(before).find((each) => each.path === path);
      const previous = before.get(path) && { checksum: md5(before.get(path)) };
      if (to) await owner.drive('moveFolder', { ...version, newPath: to });
      else if (isGone) await owner.drive('syncfolder', {}, { originalVersion: version });
      else if (content) await owner.upload(path, 'f', content, previous);
      else await owner.syncfiles(path, [], []);
    };
    for (let count = 0; count < 20 && server.size < 6; count++) await changeServer();
    const [original, client] = [new Map(server), new Map(server)];
    for (let count = dice.below(4); count > 0; count--) change(client, dice, tag);
    for (let count = dice.below(4); count > 0; count--) await changeServer();
    await owner.syncfolders(versionsOf(original), versionsOf(client));
    await owner.survey();
    await owner.syncfolders(versionsOf(original), versionsOf(client));
  },
};
