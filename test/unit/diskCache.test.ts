import assert from 'node:assert/strict';
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { DiskCache } from '../../src/fsProvider/diskCache';

const rights = { write: true, remove: true, share: false };
const entry = {
  name: 'a.txt',
  kind: 'file',
  size: 3,
  modified: 1000,
  revision: 'r1',
  rights,
} as const;
const at = (file: string, account = 'anna') => ({ account, path: file });

describe('the disk cache', () => {
  let folder: string;
  beforeEach(() => (folder = mkdtempSync(path.join(tmpdir(), 'oxdrive-'))));
  afterEach(() => rmSync(folder, { recursive: true }));

  const open = (limit = 1e6) =>
    new DiskCache(folder, () => limit, { info() {}, warn: assert.fail });
  const useFixture = () => cpSync('test/fixtures/editor/cache-v1', folder, { recursive: true });
  const records = () =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .map((name) => path.join(folder, name))
      .filter((file) => statSync(file).isFile());

  it('reads version 1', async () => {
    useFixture();
    assert.deepEqual(await open().listing(at('/')), [entry]);
    assert.deepEqual(await open().content(at('/A.TXT')), { entry, bytes: Buffer.from('one') });
    assert.equal(await open().content(at('/a.txt', 'ben')), undefined);
  });

  it("reads a folder's label", async () => {
    cpSync('test/fixtures/editor/cache-v1-label', folder, { recursive: true });
    const [{ name, label }] = await open().listing(at('/'));
    assert.deepEqual([name, label], ['Music', 'Musik']);
  });

  it('takes a record that is cut short for missing', async () => {
    useFixture();
    for (const file of records()) truncateSync(file, statSync(file).size - 1);
    assert.equal(await open().listing(at('/')), undefined);
    assert.equal(await open().content(at('/a.txt')), undefined);
  });

  it('stays within its limit, dropping the least recently used', async () => {
    const cache = open(10_000);
    const put = (name: string, size = 2500) =>
      cache.putContent(at(name), { entry, bytes: Buffer.alloc(size) });
    ['/1', '/2', '/3'].forEach((name) => put(name));
    await cache.trim();
    for (const file of records()) utimesSync(file, 1, 1);
    await cache.content(at('/1'));
    put('/4');
    put('/huge', 20_000);
    await cache.trim();
    const kept = await Promise.all(
      ['/1', '/2', '/3', '/4', '/huge'].map((n) => cache.content(at(n))),
    );
    assert.deepEqual(kept.map(Boolean), [true, false, false, true, false]);
  });

  it('removes one account, with what was still to be written', async () => {
    const cache = open();
    for (const account of ['anna', '..']) cache.putListing(at('/', account), [entry]);
    await cache.removeAccount('..');
    assert.equal(await cache.listing(at('/', '..')), undefined);
    assert.equal(records().length, 1);
  });
});
