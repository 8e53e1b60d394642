import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import * as vscode from 'vscode';
import type { SyncStatus } from '../../../src/sync/status';
import { append, open, run, useAccount } from '../drives/account';
import { Local, numbered } from '../drives/syncedFolder';
import { addFolder, eventually, resetWorkspace } from '../harness/api';

describe('a synced folder', () => {
  let local: Local;
  const statuses = () => run<(SyncStatus & { folder: string })[]>('getSyncStatus');
  const status = async () => (await statuses())[0];
  const phase = (expected: string) =>
    eventually(async () => assert.equal((await status()).phase, expected));
  const uri = (file: string) => vscode.Uri.file(local.path(file));
  const there = (file: string) => drive.server.files.readText(`/work/${file}`);
  const isThere = (file: string) => drive.server.files.exists(`/work/${file}`);
  const configure = (key: string, value: unknown) =>
    vscode.workspace.getConfiguration('oxdrive.sync').update(key, value, true);

  afterEach(async () => {
    for (const { folder } of await statuses()) await run('unpair', { folder, confirm: false });
  });
  const drive = useAccount(({ files }) => files.write('/work/theirs.txt', 'theirs'));

  async function pair(files: Record<string, string> = { 'a.txt': 'one' }) {
    local = new Local(files);
    await addFolder(local.root);
    await run('syncFolder', { folder: local.root, remote: drive.uri('/work'), confirm: false });
    await phase('inSync');
  }

  async function whilePaused(change: () => void) {
    await run('pauseSync');
    change();
    await run('resumeSync');
  }

  async function conflict() {
    await pair();
    await whilePaused(() => {
      local.write('a.txt', 'mine');
      drive.server.files.write('/work/a.txt', 'yours');
    });
    await phase('attention');
    return (await status()).conflicts[0].copy.slice(1);
  }

  it('is merged when it is paired, and then follows both sides by itself', async () => {
    await pair();
    assert.deepEqual([there('a.txt'), local.read('theirs.txt')], ['one', 'theirs']);
    local.write('new/b.txt', 'from here');
    await eventually(() => there('new/b.txt') === 'from here');
    drive.server.files.write('/work/a.txt', 'from there');
    await eventually(() => local.read('a.txt') === 'from there');
  });

  it('frees its lock while paused, and syncs then only on Sync Now', async () => {
    await pair();
    await run('pauseSync');
    local.write('a.txt', 'two');
    drive.server.files.write('/work/theirs.txt', 'changed');
    await drive.settle();
    assert.deepEqual([there('a.txt'), local.read('theirs.txt')], ['one', 'theirs']);
    await run('syncNow');
    assert.deepEqual([there('a.txt'), local.read('theirs.txt')], ['two', 'changed']);
    assert.equal((await status()).phase, 'paused');
    assert.deepEqual(readdirSync(local.path('.drive/lock')), []);
  });

  it('keeps all files when it is unpaired', async () => {
    await pair();
    await run('unpair', { folder: local.root, confirm: false });
    assert.deepEqual(await statuses(), []);
    assert.deepEqual(
      [local.has('.drive/pair.json'), local.read('a.txt'), there('a.txt')],
      [false, 'one', 'one'],
    );
  });

  it('stops when it leaves the workspace, and goes on when it is back', async () => {
    await pair();
    await resetWorkspace();
    await eventually(async () => (await statuses()).length === 0);
    local.write('a.txt', 'two');
    await addFolder(local.root);
    await eventually(() => there('a.txt') === 'two');
  });

  it('refuses bad input by name, and writes nothing', async () => {
    await pair({ 'sub/a.txt': 'one' });
    const other = new Local();
    const refused = (folder: string, remote: unknown, message: RegExp) =>
      assert.rejects(run('syncFolder', { folder, remote, confirm: false }), message);
    await refused(local.path('sub'), drive.uri('/other'), /sub overlaps .*project/);
    await refused(local.root, drive.uri('/other'), /synced with \/work already/);
    await refused(other.path('none'), drive.uri('/other'), /none is not a folder/);
    await refused('relative', drive.uri('/other'), /"relative" is not a full path/);
    await refused(other.root, drive.uri('/work/theirs.txt'), /theirs.txt is a file/);
    await refused(other.root, drive.uri('/a|b'), /a\|b/);
    await refused(other.root, 'oxdrive://nobody/x', /no account "nobody"/);
    await refused(other.root, 7, /"remote" is not valid/);
    assert.deepEqual([other.has('.drive'), local.has('sub/.drive')], [false, false]);
    assert.deepEqual(drive.server.files.list('/'), ['work']);
  });

  it('leaves a file with unsaved text alone, and fetches it once the text is reverted', async () => {
    await pair();
    const document = await open(uri('a.txt'));
    await append(document, ' unsaved');
    drive.server.files.write('/work/a.txt', 'two');
    await eventually(async () => assert.match((await status()).skipped[0].reason, /unsaved text/));
    assert.deepEqual([local.read('a.txt'), document.getText()], ['one', 'one unsaved']);
    await vscode.commands.executeCommand('workbench.action.files.revert');
    await eventually(() => local.read('a.txt') === 'two');
    await phase('inSync');
  });

  it('keeps both versions when that text is saved, also behind a link', async () => {
    local = new Local({ 'a.txt': 'one' });
    const link = `${local.root}-link`;
    symlinkSync(local.root, link, 'junction');
    await addFolder(link);
    await run('syncFolder', { folder: link, remote: drive.uri('/work'), confirm: false });
    const document = await open(vscode.Uri.joinPath(vscode.Uri.file(link), 'a.txt'));
    await append(document, ' unsaved');
    drive.server.files.write('/work/a.txt', 'two');
    await eventually(async () => (await status()).skipped.length === 1);
    await document.save();
    await eventually(async () => {
      const [{ copy }] = (await status()).conflicts;
      assert.deepEqual([local.read('a.txt'), there(copy.slice(1))], ['two', 'one unsaved']);
    });
  });

  for (const [command, winner] of [
    ['keepMine', 'mine'],
    ['keepTheirs', 'yours'],
  ]) {
    it(`settles a conflict with ${command}`, async () => {
      const copy = await conflict();
      await run('syncConflict.compare', { file: local.path('a.txt') });
      const { input } = vscode.window.tabGroups.activeTabGroup.activeTab!;
      assert.ok(input instanceof vscode.TabInputTextDiff);
      assert.deepEqual(
        [input.original.fsPath, input.modified.fsPath],
        [local.path('a.txt'), local.path(copy)],
      );
      await run(`syncConflict.${command}`, { file: local.path(copy) });
      await eventually(() => there('a.txt') === winner && !isThere(copy));
      assert.deepEqual([local.read('a.txt'), local.has(copy)], [winner, false]);
      await phase('inSync');
    });
  }

  it('drops no version with unsaved text, and keeps both on request', async () => {
    const copy = await conflict();
    await append(await open(uri(copy)), ' unsaved');
    await assert.rejects(
      run('syncConflict.keepTheirs', { file: local.path(copy) }),
      /unsaved text/,
    );
    await run('syncConflict.keepBoth', { file: local.path(copy) });
    await phase('inSync');
    assert.deepEqual([there('a.txt'), there(copy)], ['yours', 'mine']);
  });

  for (const side of ['remote', 'local'] as const) {
    for (const choice of ['delete', 'bringBack']) {
      it(`holds a mass deletion of ${side} files until the answer is ${choice}`, async () => {
        await pair(numbered('many', 12));
        await whilePaused(() =>
          side === 'remote' ? local.remove('many') : drive.server.files.remove('/work/many'),
        );
        await phase('attention');
        assert.equal((await status()).held[side].length, 12);
        assert.ok(side === 'remote' ? isThere('many/0.txt') : local.has('many/0.txt'));
        await run('reviewDeletions', { folder: local.root, choice });
        const kept = choice === 'bringBack';
        await eventually(
          () => isThere('many/11.txt') === kept && local.has('many/11.txt') === kept,
        );
        await phase('inSync');
      });
    }
  }

  it('keeps asking about a lapsed rule while paused, and takes an answer for each item', async () => {
    await pair({ '.oxdriveignore': '.env', 'a/.env': 'a', 'b/.env': 'b' });
    const waiting = async () => (await status()).lapsed.map(({ path }) => path);
    await whilePaused(() => drive.server.files.remove('/work/.oxdriveignore'));
    await phase('attention');
    await run('pauseSync');
    assert.deepEqual(await waiting(), ['/a/.env', '/b/.env']);
    await run('syncExcluded', { file: local.path('a/.env'), confirm: false });
    assert.deepEqual([await waiting(), isThere('a/.env')], [['/b/.env'], false]);
    await run('keepExcluded', { folder: local.root });
    await assert.rejects(
      run('reviewExcluded', { folder: local.root }),
      /No excluded item is waiting/,
    );
    await run('resumeSync');
    await eventually(() => isThere('a/.env'));
    await phase('inSync');
    assert.ok(!isThere('b/.env'));
  });

  it('pauses while its root is missing or swapped, and goes on when it is back', async () => {
    await pair();
    renameSync(local.root, `${local.root}-away`);
    await assert.rejects(run('syncNow', { folder: local.root }), /is missing/);
    mkdirSync(local.root);
    await assert.rejects(run('syncNow', { folder: local.root }), /is missing/);
    assert.deepEqual(
      [(await status()).phase, there('a.txt'), readdirSync(local.root)],
      ['paused', 'one', []],
    );
    rmSync(local.root, { recursive: true });
    renameSync(`${local.root}-away`, local.root);
    local.write('a.txt', 'two');
    await eventually(() => there('a.txt') === 'two');
  });

  it('pauses when another synced folder takes its place', async () => {
    await pair();
    const other = new Local({ 'private.txt': 'secret' });
    await run('syncFolder', { folder: other.root, remote: drive.uri('/other'), confirm: false });
    await whilePaused(() => {
      renameSync(local.root, `${local.root}-away`);
      renameSync(other.root, local.root);
    });
    await eventually(async () => (await status()).problem?.kind === 'rootMissing');
    assert.equal(isThere('private.txt'), false);
  });

  it('recovers what sync replaced or removed', async () => {
    await pair({ 'a.txt': 'one', 'deep/b.txt': 'bee' });
    drive.server.files.write('/work/a.txt', 'two');
    drive.server.files.remove('/work/deep');
    await eventually(() => local.read('a.txt') === 'two' && !local.has('deep'));
    for (const file of ['a.txt', 'deep/b.txt'])
      await run('recoverFile', { file: local.path(file), confirm: false });
    await eventually(() => there('a.txt') === 'one' && there('deep/b.txt') === 'bee');
    await assert.rejects(
      run('recoverFile', { file: uri('theirs.txt'), confirm: false }),
      /no copy of theirs.txt/,
    );
  });

  it('drops the oldest recovery copies above the size setting', async () => {
    await pair({ 'a.txt': 'x'.repeat(5000) });
    async function copiesAfter(text: string) {
      drive.server.files.write('/work/a.txt', text);
      await eventually(() => local.read('a.txt') === text);
      await run('syncNow');
      return readdirSync(local.path('.drive/recovery-v1')).length;
    }
    assert.deepEqual([await copiesAfter('two'), await copiesAfter('three')], [1, 2]);
    try {
      await configure('recoveryMaxSizeMB', 0.001);
      assert.equal(await copiesAfter('four'), 2);
      await run('recoverFile', { file: uri('a.txt'), confirm: false });
      assert.equal(local.read('a.txt'), 'three');
    } finally {
      await configure('recoveryMaxSizeMB', undefined);
    }
  });

  it('follows .gitignore only while the setting is on, and deletes nothing for it', async () => {
    await pair({ '.gitignore': '*.log', 'old.log': 'old' });
    try {
      await configure('useGitignore', true);
      await eventually(async () => (await status()).excluded.includes('/old.log'));
      local.write('new.log', 'new');
      await run('syncNow');
      assert.deepEqual([isThere('new.log'), there('old.log')], [false, 'old']);
    } finally {
      await configure('useGitignore', undefined);
    }
    await eventually(() => there('new.log') === 'new');
  });

  it('shares its use of .gitignore with the command line, also while it is paused', async () => {
    await pair({ '.gitignore': '.env' });
    const stored = () => JSON.parse(local.read('.drive/cli.json')).gitignore;
    await run('pauseSync');
    try {
      await configure('useGitignore', true);
      await eventually(() => stored() === true);
    } finally {
      await configure('useGitignore', undefined);
    }
    await eventually(() => stored() === false);
    local.write('.drive/cli.json', '{ "format": 1, "gitignore": true }');
    local.write('.env', 'secret');
    await run('resumeSync');
    await eventually(async () => (await status()).excluded.includes('/.env'));
    await phase('inSync');
    assert.deepEqual([isThere('.env'), stored()], [false, true]);
  });

  it("does not let a workspace's settings from the drive turn .gitignore off", async () => {
    const settings = (isOn: boolean) => JSON.stringify({ 'oxdrive.sync.useGitignore': isOn });
    const isOn = () =>
      vscode.workspace.getConfiguration('oxdrive.sync', uri('a')).get('useGitignore');
    await pair({ '.gitignore': '.env', '.vscode/settings.json': settings(true) });
    await eventually(() => isOn() === true && local.has('.drive/cli.json'));
    local.write('.env', 'secret');
    drive.server.files.write('/work/.vscode/settings.json', settings(false));
    await eventually(() => isOn() === false);
    await run('syncNow');
    await phase('inSync');
    assert.deepEqual([isThere('.env'), (await status()).excluded], [false, ['/.env']]);
  });

  it('says that it is offline though nothing is edited', async () => {
    await pair();
    drive.line.down();
    await eventually(async () => (await status()).problem?.kind === 'offline');
    drive.server.files.write('/work/theirs.txt', 'meanwhile');
    drive.line.up();
    await eventually(() => local.read('theirs.txt') === 'meanwhile');
    await phase('inSync');
  });

  it('settles a conflict while paused, though its folder was renamed since', async () => {
    await pair({ 'd/a.txt': 'one' });
    await whilePaused(() => {
      local.write('d/a.txt', 'mine');
      drive.server.files.write('/work/d/a.txt', 'yours');
    });
    await phase('attention');
    await run('pauseSync');
    const [{ copy }] = (await status()).conflicts;
    renameSync(local.path('d'), local.path('e'));
    await run('syncConflict.keepMine', { file: local.path(copy.slice(1)) });
    assert.deepEqual([local.read('e/a.txt'), (await status()).conflicts], ['mine', []]);
  });

  it('goes on after an outage, and after a new sign-in', async () => {
    await pair();
    drive.line.down();
    local.write('a.txt', 'two');
    await eventually(async () => (await status()).problem?.kind === 'offline');
    drive.line.up();
    await eventually(() => there('a.txt') === 'two');
    await run('signOut', drive.id);
    await eventually(async () => (await status()).problem?.kind === 'signedOut');
    local.write('a.txt', 'three');
    await run('signIn', drive.id, { password: 'demo' });
    await eventually(() => there('a.txt') === 'three');
  });

  it('works locally in place of a drive folder, with what was unsaved there', async () => {
    local = new Local();
    await addFolder(drive.uri('/work'));
    await append(await open(drive.uri('/work/theirs.txt')), ' and mine');
    await run('workLocally', { folder: local.path('made/here'), confirm: false });
    assert.equal(local.read('made/here/theirs.txt'), 'theirs and mine');
    await eventually(
      () => vscode.workspace.workspaceFolders![1].uri.fsPath === local.path('made/here'),
    );
    local.write('made/here/b.txt', 'bee');
    await eventually(() => there('b.txt') === 'bee');
  });
});

describe('a first upload to a server with stock limits', () => {
  const drive = useAccount(({ files }) => files.write('/notes.txt', 'one'), { stockLimits: true });

  it('lets a save through while it waits for the limit, and counts the wait', async () => {
    const { server } = drive;
    const files = ['a', 'b', 'c', 'd'].map((folder) => numbered(folder, 400));
    const { root: folder } = new Local(Object.assign({}, ...files));
    const document = await open(drive.uri('/notes.txt'));
    await addFolder(folder);
    const syncing = run('syncFolder', { folder, remote: drive.uri('/work'), confirm: false });
    syncing.catch(() => undefined);
    try {
      // Sync may use 1,350 requests in five minutes.
      await eventually(() => server.requests.length >= 1345, 90_000);
      await append(document, ' two');
      assert.ok(await document.save());
      assert.equal(server.files.readText('/notes.txt'), 'one two');
      const [{ progress }] = await run<SyncStatus[]>('getSyncStatus');
      assert.ok(progress!.filesDone < 1350 && progress!.remainingMs! > 200_000);
      assert.ok(server.requests.every(({ status }) => status !== 429));
    } finally {
      await run('pauseSync', { folder });
      await run('unpair', { folder, confirm: false });
    }
  }).timeout(120_000);
});
