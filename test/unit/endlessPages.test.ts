import assert from 'node:assert/strict';
import { Paging } from '../../src/drive/paging';
import { readRound } from '../../src/sync/threeWay/feedRound';
import { isAction, oxWorld } from '../sync/support/ox';
import { json } from '../sync/support/relay';
import { useOneDrive } from './onedrive/setup';
import { useSharePoint } from './sharepoint/setup';
import { status, useSyncplicity } from './syncplicity/setup';

const ENDLESS = { kind: 'protocol', message: /pages do not end/ };

describe('pages without end', () => {
  const [oneDrive, sharePoint, syncplicity] = [useOneDrive(), useSharePoint(), useSyncplicity()];
  const reply = (value: unknown) =>
    status(200, JSON.stringify(value), { 'content-type': 'application/json' });
  let count: number;
  beforeEach(() => (count = 0));

  function pagesTaken(pageAt: (index: number) => unknown[], most = 2000) {
    const paging = new Paging('list');
    try {
      while (count < most) paging.add(pageAt(count++));
    } catch (error) {
      assert.match(error.message, ENDLESS.message);
    }
    return count;
  }

  it('are refused when they are empty', () =>
    assert.equal(
      pagesTaken(() => []),
      501,
    ));

  it('are refused when they trickle', () => assert.ok(pagesTaken((index) => [index]) < 600));

  it('are refused when they repeat', () => assert.ok(pagesTaken(() => Array(200).fill(1)) < 600));

  it('are not suspected of a long list with gaps', () =>
    assert.equal(
      pagesTaken((index) => Array(index % 4 ? 0 : 200).fill(index)),
      2000,
    ));

  it('are refused before they fill the memory', () => {
    const paging = new Paging('list');
    assert.throws(() => {
      for (;;) paging.add(Object.assign(Array(10_000), { 9999: count++ }));
    }, /does not fit in memory/);
  });

  it('end a feed of changes, and a listing, on OneDrive', async () => {
    const { drive, relay } = await oneDrive.start();
    const { scope } = (await drive.feed!.locate('/'))!;
    relay.meddle = ({ url }) =>
      reply({ value: [], '@odata.nextLink': `${relay.url}${url.pathname}?token=${count++}` });
    await assert.rejects(
      readRound(drive.feed!, { scope } as never, () => {}, {}),
      ENDLESS,
    );
    await assert.rejects(drive.list('/'), ENDLESS);
  });

  it("end a list of SharePoint's", async () => {
    const { drive, relay } = await sharePoint.start({ auth: 'forms' });
    const next = () => `https://sp.example.com/?$skiptoken=${count++}`;
    relay.judge = ({ url }) =>
      url.includes('SiteUsers') ? json({ d: { results: [], __next: next() } }) : undefined;
    await assert.rejects(drive.people!.suggest('a'), ENDLESS);
  });

  it('end a listing on Syncplicity', async () => {
    const { drive, gateway } = await syncplicity.start();
    await drive.list('/Documents');
    const file = () => ({ FileId: ++count, Filename: `f${count}`, Length: 1, LatestVersionId: 1 });
    gateway.meddle = ({ url }, pass) => {
      if (url.href.includes('/folder.svc')) return status(500);
      return url.href.includes('/folder_files.svc') ? reply([file()]) : pass();
    };
    await assert.rejects(drive.list('/Documents'), ENDLESS);
  });
});

describe('OX answers that are cut without end', () => {
  const world = oxWorld();
  const checksum = 'd41d8cd98f00b204e9800998ecf8427e';

  function answerEndlessly(action: string, entry: (name: string) => object) {
    let count = 0;
    const page = () => Array.from({ length: 51_000 }, () => entry(`n${count++}`));
    world.relay.judge = (request) =>
      isAction(action)(request) ? json({ data: { actions: page() } }) : undefined;
  }

  it('end the pass, if they name folders', async () => {
    const a = await world.synced({}, { timeScale: 1 });
    answerEndlessly('syncfolders', (name) => ({
      action: 'sync',
      version: { path: `/${name}`, checksum },
    }));
    await assert.rejects(a.sync(), { message: ENDLESS.message });
  });

  it('stop their folder, if they name files', async () => {
    const a = await world.synced({}, { timeScale: 1 });
    world.remote.write('d/f', 'f');
    answerEndlessly('syncfiles', (name) => ({
      action: 'download',
      totalLength: 0,
      newVersion: { name, checksum },
    }));
    assert.match((await a.sync()).skipped[0].reason, ENDLESS.message);
  });
});
