import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { PairStore } from '../../src/accounts/syncedFoldersStore';

function fixture(name = 'syncedFolders') {
  const values = JSON.parse(readFileSync(`test/fixtures/editor/${name}-v1.json`, 'utf8'));
  const update = async (key: string, value: unknown) => void (values[key] = value);
  return { values, keys: () => Object.keys(values), get: (key: string) => values[key], update };
}

const pair = {
  folder: '/home/anna/project',
  account: 'anna-drive.example.com',
  remote: '/project',
  url: 'https://drive.example.com',
  user: 'anna@example.com',
  paused: true,
};

describe('the registry of synced folders', () => {
  it('reads and writes version 1', async () => {
    const state = fixture();
    const store = new PairStore(state);
    assert.deepEqual(store.list(), [pair]);
    assert.deepEqual(
      [store.isDeclined('/home/anna/clone'), store.isDeclined(pair.folder)],
      [true, false],
    );
    await store.put(pair);
    assert.deepEqual(state.values, fixture().values);
  });

  it('reads and writes where useGitignore was on, in version 1', async () => {
    const state = fixture('gitignoreSetting');
    const store = new PairStore(state);
    assert.equal(store.gitignoreSource(pair.folder), 'workspace');
    await store.delete(pair.folder);
    assert.equal(store.gitignoreSource(pair.folder), undefined);
    await store.setGitignoreSource(pair.folder, 'workspace');
    assert.deepEqual(JSON.parse(JSON.stringify(state.values)), fixture('gitignoreSetting').values);
  });

  it('passes over later and damaged records, and leaves them as they are', async () => {
    const state = fixture();
    const others = { 'syncedFolder//later': { ...pair, version: 2 }, 'syncedFolder//bad': 'x' };
    Object.assign(state.values, others);
    const store = new PairStore(state);
    await store.delete(pair.folder);
    assert.deepEqual(store.list(), []);
    for (const [key, value] of Object.entries(others)) assert.deepEqual(state.values[key], value);
  });
});
