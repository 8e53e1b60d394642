import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { MAX_IGNORE_FILE_BYTES } from '../../src/sync/limits';
import { carriesContent, describeBothProfiles, oxWorld } from './support/ox';
import { filesOf, manyFiles } from './support/world';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describeBothProfiles('ignore rules on the drive', (world) => {
  it("keep the drive's excluded items out, whatever their spelling", async () => {
    const theirs = { 'a.log': 'a', 'd/B.LOG': 'b', 'raw/deep/c': 'c', 'node_modules/m/i': 'i' };
    const decomposed = {
      'e\u0301.log': 'e',
      'u\u0308/f.log': 'f',
      'u\u0308/raw/g': 'g',
      'o\u0308/h': 'h',
    };
    for (const [path, text] of Object.entries({ ...theirs, ...decomposed }))
      world.remote.write(path, text);
    const rules = { '.oxdriveignore': '*.log\nraw/\n\u00f6/' };
    const a = await world.synced(rules);
    assert.deepEqual(filesOf(a.tree()), rules);
    assert.deepEqual(filesOf(world.remote.tree()), { ...theirs, ...decomposed, ...rules });
    await a.restart();
    assert.equal((await world.requestsOf(() => a.sync())).filter(carriesContent).length, 0);
    assert.equal(a.engine.status.phase, 'inSync');
  });
});

describe('ignore rules', () => {
  const world = oxWorld();

  it('that arrive from the drive count before anything is sent or fetched', async () => {
    world.remote.write('.oxdriveignore', '*.key');
    world.remote.write('d/theirs.key', 'theirs');
    const a = await world.synced({ 'mine.key': 'mine', 'e/mine.key': 'mine too' });
    assert.deepEqual(Object.keys(filesOf(world.remote.tree())).sort(), [
      '.oxdriveignore',
      'd/theirs.key',
    ]);
    assert.deepEqual(Object.keys(filesOf(a.tree())).sort(), [
      '.oxdriveignore',
      'e/mine.key',
      'mine.key',
    ]);
  });

  it('delete nothing on another device, and hold nothing, when they cover most files', async () => {
    const files = manyFiles(12, 'raw/');
    const [a, b] = [await world.synced(files), await world.synced()];
    a.write('.oxdriveignore', utf16('\ufeffraw/\r\n'));
    a.remove('raw');
    for (const device of [a, b]) assert.equal((await device.sync()).phase, 'inSync');
    assert.deepEqual(b.engine.status.excluded, ['/raw']);
    b.remove('.oxdriveignore');
    for (const device of [b, a]) await device.sync();
    await a.engine.decideLapsed('sync', a.engine.status.lapsed);
    await a.sync({ onlyIfChanged: true });
    await world.assertAllHold(files, a, b);
  });

  it('keep both versions of a file that changed on both sides while it was excluded', async () => {
    const a = await world.synced({ f: 'old' });
    a.write('.oxdriveignore', 'f');
    await a.sync();
    a.write('f', 'mine');
    world.remote.write('f', 'theirs');
    await a.sync();
    a.remove('.oxdriveignore');
    await a.sync();
    await world.assertAllHold({ f: 'theirs', 'f (A)': 'mine' }, a);
  });

  it('take .gitignore only with the setting, and let .oxdriveignore overrule it', async () => {
    const rules = { '.gitignore': '*.o\n.env', '.oxdriveignore': '!.env' };
    const a = await world.synced({ ...rules, 'x.o': 'o', '.env': 'env' }, { useGitignore: true });
    assert.deepEqual(world.remote.tree(), { ...rules, '.env': 'env' });
    await a.restart({ useGitignore: false });
    await a.sync();
    await world.assertAllHold({ ...rules, '.env': 'env', 'x.o': 'o' }, a);
  });

  const tooLong = `private\n${'#'.repeat(MAX_IGNORE_FILE_BYTES)}`;

  it('that cannot be read stop their folder, so that nothing private is sent', async () => {
    const a = await world.synced({ 'd/f': 'f', 'd/e/g': 'g' });
    a.fill({ 'd/.oxdriveignore': tooLong, 'd/private': 'private', other: 'other' });
    a.remove('d/f');
    world.remote.write('d/e/private', 'theirs');
    const { skipped } = await a.sync();
    for (const { reason } of skipped) assert.match(reason, /\.oxdriveignore, .* over 1 MB/);
    assert.deepEqual(a.skipped, ['/d/e', '/d/e/private', '/d/f', '/d/private']);
    assert.equal(a.tree()['d/e/private'], undefined);
    assert.deepEqual(Object.keys(filesOf(world.remote.tree())).sort(), [
      'd/.oxdriveignore',
      'd/e/g',
      'd/e/private',
      'd/f',
      'other',
    ]);
  });

  const slow = Array.from({ length: 300 }, (_, n) => `*${'?'.repeat(100)}[x${n}]`).join('\n');
  for (const [fault, text] of Object.entries({ 'too long': tooLong, 'too slow': slow })) {
    it(`that are ${fault} heal when they are mended elsewhere`, async () => {
      const name = 'n'.repeat(200);
      const a = await world.synced({ [name]: 'n' });
      world.remote.write('.oxdriveignore', text);
      await a.sync();
      await a.restart();
      assert.equal((await a.sync()).phase, 'attention');
      assert.deepEqual(a.skipped, [`/${name}`]);
      const mended = { '.oxdriveignore': 'private', added: 'added' };
      for (const [path, content] of Object.entries(mended)) world.remote.write(path, content);
      const { lapsed } = await a.sync();
      // Nobody can tell in time whether the slow rules covered it.
      assert.equal(lapsed.length, text === slow ? 1 : 0);
      await a.engine.decideLapsed('sync', lapsed);
      await a.sync();
      await world.assertAllHold({ ...mended, [name]: 'n' }, a);
    });
  }

  it('behind a link count at once, though only another folder is known to have changed', async () => {
    const a = await world.synced({ 'd/rules': '', 'e/f': 'f' });
    symlinkSync('d/rules', a.at('.oxdriveignore'));
    await a.sync();
    a.fill({ 'd/rules': '.env', 'e/.env': 'private' });
    await a.sync({ folders: ['/d', '/e'] });
    assert.deepEqual(filesOf(world.remote.tree()), { 'd/rules': '.env', 'e/f': 'f' });
  });

  it('are read through a link, which itself stays here', async () => {
    const a = await world.device();
    const shared = { '.gitignore': 'build/', 'main.c': 'code' };
    a.fill({ ...shared, 'build/o': 'o' });
    symlinkSync('.gitignore', a.at('.oxdriveignore'));
    assert.equal((await a.sync()).phase, 'inSync');
    assert.deepEqual(world.remote.tree(), shared);

    world.remote.remove('.gitignore');
    await a.sync();
    assert.match((await a.sync()).skipped[0].reason, /link that leads nowhere/);
    world.remote.write('.gitignore', 'build/');
    await a.sync();
    assert.equal((await a.sync()).phase, 'inSync');
    assert.deepEqual(world.remote.tree(), shared);
  });
});
