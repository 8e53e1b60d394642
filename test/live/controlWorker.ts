import { workerData } from 'node:worker_threads';
import { collect, contentOf } from '../../src/drive/content';
import { isDriveError } from '../../src/drive/errors';
import { joinPath, nameOf, parentOf } from '../../src/drive/paths';
import { oxService } from '../../src/services/ox';
import { contextOf } from '../contract/backend';

const { account, secret, network, answered, port } = workerData;
const drive = oxService.open(account, contextOf({ network }, secret));

const find = async (path: string) =>
  (await drive.list(parentOf(path))).find(({ name }) => name === nameOf(path));

const calls = {
  async mkdir(path: string) {
    try {
      await drive.list(path);
    } catch (error) {
      if (!isDriveError(error, 'notFound')) throw error;
      await calls.mkdir(parentOf(path));
      await drive.makeFolder(path);
    }
  },
  async write(path: string, content: string | Uint8Array) {
    await calls.mkdir(parentOf(path));
    const expected = (await find(path))?.revision ?? null;
    await drive.write(path, contentOf(Buffer.from(content), drive.hashing), expected);
  },
  read: async (path: string) => collect(await drive.read(path)),
  id: async (path: string) => (await find(path)).id,
  async remove(path: string) {
    const { kind, revision } = await find(path);
    await drive.remove(path, kind === 'file' ? revision : null);
  },
  async move(from: string, to: string) {
    await calls.mkdir(parentOf(to));
    await drive.move(from, to);
  },
  async tree(path: string, prefix = '', tree = {}) {
    const visits = (await drive.list(path)).map(async ({ name, kind, revision }) => {
      const item = joinPath(path, name);
      if (kind === 'file')
        return void (tree[prefix + name] = String(
          await collect(await drive.read(item, { revision })),
        ));
      tree[`${prefix}${name}/`] = '';
      await calls.tree(item, `${prefix}${name}/`, tree);
    });
    await Promise.all(visits);
    return tree;
  },
  async restore(root: string, tree: Record<string, string>) {
    const now = await calls.tree(root);
    for (const path of Object.keys(now).sort().reverse()) {
      if (!(path in tree)) await calls.remove(joinPath(root, path.replace(/\/$/, '')));
    }
    for (const [path, content] of Object.entries(tree)) {
      if (!path.endsWith('/') && now[path] !== content)
        await calls.write(joinPath(root, path), content);
    }
  },
  get: async (url: string, headers: Record<string, string>) =>
    (await fetch(url, { headers })).text(),
  close: () => drive.close(),
};

port.on('message', async ({ name, args }) => {
  const reply = await calls[name](...args).then(
    (result) => ({ result }),
    (error) => ({ error: error.message }),
  );
  port.postMessage(reply);
  Atomics.store(answered, 0, 1);
  Atomics.notify(answered, 0);
});
