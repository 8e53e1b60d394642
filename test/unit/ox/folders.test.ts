import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import type { Drive } from '../../../src/drive/drive';
import { WITH_APP_PASSWORD } from '../../contract/oxBackend';
import { refusal, save, textOf, useOx, type Meddler } from './setup';

const namesIn = async (drive: Drive, path: string) =>
  (await drive.list(path)).map(({ name }) => name).sort();

for (const [kind, password] of Object.entries({ main: {}, application: WITH_APP_PASSWORD })) {
  describe(`Folders and names on OX 8, with the ${kind} password`, () => {
    const { start, startBehindRelay } = useOx();
    const german = { ...password, language: 'de_DE', standardFolders: true } as const;

    it('labels standard folders in German, finds them by either name, and makes no second', async () => {
      const { server, open } = await start(german);
      server.files.write('/Documents/Templates/letter.txt', 'one');
      const before = server.files.tree();
      const drive = await open();
      for (const folder of ['/Dokumente/Vorlagen', '/Documents/Templates', '/dokumente/Templates'])
        assert.equal(await textOf(drive, `${folder}/letter.txt`), 'one');
      const music = (await drive.list('/')).find(({ name }) => name === 'Music');
      assert.deepEqual([music.label, music.rights.remove], ['Musik', false]);
      for (const folder of ['/', '/Dokumente'])
        assert.deepEqual(await drive.search(folder, 'letter'), ['/Documents/Templates/letter.txt']);
      await assert.rejects(drive.makeFolder('/Musik'), { kind: 'exists' });
      await assert.rejects(drive.remove('/Music', null), /standard folder cannot/);
      await assert.rejects(drive.move('/Music', '/Songs'), /standard folder cannot/);
      assert.deepEqual(server.files.tree(), before);
    });

    it('prefers a folder that really has the translated name', async () => {
      const { server, open } = await start(german);
      server.files.write('/Music/standard', 'x');
      const drive = await open();
      assert.deepEqual(await namesIn(drive, '/Musik'), ['standard']);
      server.files.write('/Musik/second', 'x');
      assert.deepEqual(await namesIn(drive, '/Musik'), ['second']);
      assert.deepEqual(await namesIn(drive, '/Music'), ['standard']);
    });

    it('takes İ and i for one name', async () => {
      const { server, open } = await start(password);
      for (const path of ['/i.txt', '/other', '/i/f']) server.files.write(path, 'x');
      const before = server.files.tree();
      const drive = await open();
      await assert.rejects(save(drive, '/İ.txt', 'y'), /differs only in case/);
      await assert.rejects(drive.makeFolder('/İ'), { kind: 'exists' });
      await assert.rejects(drive.move('/other', '/İ.txt'), { kind: 'exists' });
      assert.deepEqual(server.files.tree(), before);
    });

    it('lists a file beside a folder of its name under a name of its own', async () => {
      const { server, open } = await start(password);
      server.files.write('/a', 'file');
      server.files.mkdir('/a');
      const drive = await open();
      const file = (await drive.list('/')).find(({ kind }) => kind === 'file');
      assert.equal(await textOf(drive, `/${file?.name}`), 'file');
      assert.equal((await save(drive, '/a (file)', 'saved', file.revision)).name, 'a (file)');
      await drive.move('/a (file)', '/b');
      assert.deepEqual(server.files.tree(), { 'a/': '', b: 'saved' });
    });

    it('never takes the folder " a" for "a"', async () => {
      const { server, open } = await start(password);
      for (const path of ['/ a/f', '/a/f', '/b/f']) server.files.write(path, 'x');
      const drive = await open();
      await drive.move('/b', '/ a/b').catch(() => {});
      await drive.remove('/ a', null).catch(() => {});
      assert.deepEqual(server.files.tree('/a'), { f: 'x' });
    });

    it('makes and deletes one folder again and again, which the server takes for a loop', async () => {
      const { server, open } = await start(password);
      const drive = await open();
      for (let count = 0; count < 12; count++) {
        await drive.makeFolder('/a');
        await drive.remove('/a', null);
      }
      assert.deepEqual([server.files.tree(), server.trash().length], [{}, 12]);
    });

    it('moves a folder between places, and along a path too long for an address', async () => {
      const { server, open } = await start(password);
      const deep = `/${'日'.repeat(250)}`.repeat(4);
      server.files.write(`${deep}/a/f`, 'x');
      server.publicFiles.mkdir('/Team');
      server.publicFiles.share('/Team', 'demo', 'admin');
      const drive = await open();
      await drive.move(`${deep}/a`, '/:public/Team/b');
      assert.deepEqual(server.publicFiles.tree('/Team'), { 'b/': '', 'b/f': 'x' });
    });

    it('says that a folder is shared when only the mail has failed', async () => {
      const { server, open } = await start(password);
      server.files.mkdir('/a/b');
      const guest = { kind: 'guest', name: 'Bo', email: 'bounce@example.com' } as const;
      await assert.rejects(
        (await open()).people.grant('/a', [guest], 'viewer', { notify: {}, subfolders: true }),
        /Access was changed, but no mail was sent/,
      );
      assert.equal(server.files.grants('/a/b').length, 1);
    });

    it('leaves a locked file its one name, and shows no end for a lock of ten years', async () => {
      const { server, open } = await start(password);
      server.files.write('/a', 'x');
      const drive = await open();
      await drive.locks.lock('/a');
      assert.deepEqual((await drive.list('/'))[0].lock, { mine: true });
      await drive.locks.unlock('/a');
      server.files.lock('/a');
      await assert.rejects(drive.move('/a', '/b'), { kind: 'locked' });
      assert.deepEqual(server.files.tree(), { a: 'x' });
    });

    it('empties the trash but for a folder that the server refuses, and names that', async () => {
      const { server, drive, relay } = await startBehindRelay(password);
      const [id] = ['/locked', '/other'].map((path) => server.files.mkdir(path));
      server.files.write('/file', 'x');
      for (const path of ['/locked', '/other', '/file']) server.files.remove(path);
      relay.meddle = ({ url, body }, pass) =>
        url.search.includes('action=delete') && new RegExp(`"(${id}|locked)"`).test(body)
          ? refusal('FLD-0088')
          : pass();
      await assert.rejects(drive.trash.empty(), { kind: 'locked', message: /^locked: / });
      assert.deepEqual(
        server.trash().map(({ name }) => name),
        ['locked'],
      );
    });
  });
}

describe('A path too long for an OX address', () => {
  const { start } = useOx();

  it('is named as the cause of a failed transfer', async () => {
    const { server, open } = await start();
    const path = `${`/${'日'.repeat(250)}`.repeat(4)}/f`;
    server.files.write(path, 'x');
    const context = { root: '/', device: 'PC', memory: new Map() };
    const reconciler = await (await open()).reconciler(context);
    const hash = server.files.stat(path)['md5'];
    const action = { action: 'download', path, source: 'f', hash, size: 1 } as const;
    await assert.rejects(reconciler.download(action, 0, {}), {
      kind: 'badName',
      message: /path is too long/,
    });
  });
});

describe("The server's cached list of subfolders", () => {
  const { startBehindRelay } = useOx();
  const withoutDrive = { capabilities: ['infostore'] };

  const listNothing: Meddler = async ({ url, body }, pass) => {
    const reply = await pass();
    if (!url.pathname.endsWith('/multiple')) return reply;
    const at = JSON.parse(body).findIndex(({ action }) => action === 'list');
    if (at < 0) return reply;
    return {
      ...reply,
      body: JSON.stringify(JSON.parse(String(reply.body)).with(at, { data: [] })),
    };
  };

  it('is renewed when it lacks a folder that was just made', async () => {
    const { drive, relay, requestsOf } = await startBehindRelay(withoutDrive);
    const updatesFor = async (path: string) =>
      (await requestsOf(() => drive.makeFolder(path))).filter((name) => name === 'folders update');
    assert.equal((await updatesFor('/listed')).length, 0);
    relay.meddle = listNothing;
    assert.equal((await updatesFor('/missed')).length, 1);
  });

  it('is spared changes that overlap, which would spoil it', async () => {
    const { drive, relay } = await startBehindRelay(withoutDrive);
    await drive.makeFolder('/old');
    let [running, most] = [0, 0];
    relay.meddle = async ({ url }, pass) => {
      if (!url.pathname.endsWith('/folders')) return pass();
      most = Math.max(most, ++running);
      await setTimeout(30);
      return pass().finally(() => running--);
    };
    const made = ['/a', '/b', '/c'].map((path) => drive.makeFolder(path));
    await Promise.all([...made, drive.move('/old', '/new')]);
    assert.deepEqual([most, await namesIn(drive, '/')], [1, ['a', 'b', 'c', 'new']]);
  });

  it('is not believed when it leaves out a folder that is still there', async () => {
    const { drive, relay, server } = await startBehindRelay(withoutDrive);
    for (const path of ['/gone', '/kept']) await drive.makeFolder(path);
    server.files.remove('/gone');
    relay.meddle = listNothing;
    assert.deepEqual(await namesIn(drive, '/'), ['kept']);
  });
});
