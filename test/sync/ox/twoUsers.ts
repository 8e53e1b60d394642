import assert from 'node:assert/strict';
import { isAction } from '../support/ox';
import { filesOf, type World } from '../support/world';
import { Colleague, RIGHTS, type Login } from './colleague';

const LARGE = 6 * 1024 ** 2;

/** Sync in a folder that belongs to somebody else. These run on the stand-in and on a real server. */
export function twoUsers(world: World, login: () => Login, { hasDrive = true } = {}) {
  describe("in a colleague's folder", () => {
    async function shared(role: keyof typeof RIGHTS, files: Record<string, string>) {
      const owner = new Colleague(login());
      await owner.start();
      world.afterTest(() => owner.close());
      const { account, drive } = await world.started.signIn();
      const me = account.options.userId;
      await owner.share('', me, RIGHTS[role]);
      await owner.add(files);
      const { path } = (await drive.shares.withMe()).find((share) =>
        share.path.endsWith(owner.name),
      );
      const a = await world.device({ remote: path, timeScale: 1 });
      await a.sync();
      return { owner, a, me };
    }

    it("stores a reviewer's edit of a large file whole", async () => {
      const { owner, a } = await shared('reviewer', { big: 'o'.repeat(LARGE) });
      a.write('big', 'n'.repeat(LARGE));
      assert.equal((await a.sync()).phase, 'inSync');
      const { big } = await owner.files();
      assert.ok(big === 'n'.repeat(LARGE), `It has ${big?.length} bytes`);
    });

    it("leaves a viewer's edit and new file where they are, and says why", async () => {
      const { owner, a } = await shared('viewer', { old: 'old' });
      a.fill({ old: 'edited', new: 'new' });
      for (let pass = 0; pass < 2; pass++) {
        const { skipped, conflicts } = await a.sync();
        assert.deepEqual([a.skipped, conflicts], [['/new', '/old'], []]);
        assert.deepEqual(
          skipped.map(({ cause }) => cause),
          ['denied', 'denied'],
        );
      }
      assert.deepEqual(
        [a.tree(), await owner.files()],
        [{ old: 'edited', new: 'new' }, { old: 'old' }],
      );
    });

    for (const [size, edit] of [
      ['small', 'edited'],
      ['large', 'e'.repeat(LARGE)],
    ]) {
      it(`holds back only the ${size} edit of a locked file, and does not send it again`, async () => {
        const { owner, a } = await shared('admin', { f: 'first', other: 'old too' });
        // The lock must bind the user who wrote the last version, too.
        a.write('f', 'old');
        await a.sync();
        await owner.setLock('f', 'lock');
        const parts = async () =>
          (await a.drive.trash.list()).filter(({ name }) => name.endsWith('.drivepart')).length;
        const trashed = await parts();
        a.write('f', edit);
        await a.sync();
        for (let pass = 0; pass < 2; pass++) {
          await a.restart();
          a.write('other', `edit ${pass}`);
          const requests = await world.requestsOf(() => a.sync());
          assert.deepEqual(
            a.engine.status.skipped.map(({ path, cause }) => [path, cause]),
            [['/f', 'locked']],
          );
          assert.deepEqual(await owner.files(), { f: 'old', other: `edit ${pass}` });
          if (hasDrive) assert.equal(requests.filter(isAction('upload')).length, 1);
        }
        assert.equal(await parts(), trashed);
        await owner.setLock('f', 'unlock');
        assert.equal((await a.sync()).phase, 'inSync');
        assert.ok((await owner.files()).f === edit);
      });
    }

    it('holds back only the locked file where the server has its new content already', async () => {
      const { owner, a } = await shared('admin', { f: 'old', twin: 'known' });
      await owner.setLock('f', 'lock');
      a.fill({ f: 'known', new: 'new' });
      await a.sync();
      assert.deepEqual([a.skipped, a.read('f')], [['/f'], 'known']);
      assert.deepEqual(await owner.files(), { f: 'old', twin: 'known', new: 'new' });
    });

    it('keeps what it cannot sync when the folder is deleted, and names it', async () => {
      const hidden = { 'd/nul.txt': 'file', 'd/e/aux.d/x': 'in a folder' };
      const { owner, a } = await shared('admin', {
        'd/seen': 'seen',
        'd/e/seen': 'too',
        keep: 'keep',
      });
      await owner.add(hidden);
      a.remove('d');
      await a.sync();
      assert.deepEqual(await owner.files(), { ...hidden, keep: 'keep' });
      assert.deepEqual(a.skipped, ['/d/e/aux.d', '/d/nul.txt']);
    });

    it('names a folder with an invisible subfolder, and deletes the others', async () => {
      const files = { 'a/f': 'a', 'm/f': 'm', 'm/secret/f': 'secret', 'z/f': 'z' };
      const { owner, a, me } = await shared('admin', files);
      await owner.share('m/secret', me);
      await a.sync();
      for (const folder of ['a', 'm', 'z']) a.remove(folder);
      a.write('new', 'new');
      for (let pass = 0; pass < 2; pass++) {
        const { activity } = await a.sync();
        // The three-way reconciler fetches the folder again, and says why.
        const told = activity.flatMap(({ kind, path }) => (kind === 'notice' ? path : []));
        assert.deepEqual(hasDrive ? a.skipped : told, ['/m']);
      }
      assert.deepEqual(await owner.files(), { 'm/f': 'm', 'm/secret/f': 'secret', new: 'new' });
    });

    it('names a folder whose change of case is refused, and syncs the rest', async () => {
      const { owner, a } = await shared('author', { 'docs/f': 'f' });
      a.move('docs', 'Docs');
      a.write('new/g', 'g');
      await a.sync();
      assert.deepEqual(a.skipped, hasDrive ? ['/Docs'] : ['/Docs', '/docs']);
      assert.deepEqual(await owner.files(), { 'docs/f': 'f', 'new/g': 'g' });
      a.move('Docs', 'docs');
      assert.equal((await a.sync()).phase, 'inSync');
    });

    if (!hasDrive) return;

    it('takes back the rename of a locked file, and leaves one name', async () => {
      const { owner, a } = await shared('admin', { f: 'text' });
      await owner.setLock('f', 'lock');
      a.move('f', 'g');
      const { activity, phase } = await a.sync();
      assert.match(activity.map(({ detail }) => detail).join(), /locked/);
      assert.deepEqual(
        [phase, a.tree(), await owner.files()],
        ['inSync', { f: 'text' }, { f: 'text' }],
      );
    });

    it('names a file beside a folder of its name, and keeps it when their parent is deleted', async () => {
      const { owner, a } = await shared('admin', { 'd/seen': 'seen' });
      await owner.add({ 'd/x': 'the file', 'd/x/inner': 'inner' });
      await a.sync();
      assert.deepEqual(filesOf(a.tree()), { 'd/seen': 'seen', 'd/x/inner': 'inner' });
      assert.deepEqual(a.skipped, ['/d/x']);
      a.remove('d');
      await a.sync();
      assert.deepEqual(await owner.files(), { 'd/x': 'the file' });
    });

    it('names the second of two names that differ in encoding, and syncs their folder', async () => {
      const { owner, a } = await shared('admin', { 'd/f': 'f' });
      const twins = { 'd/e\u0301': 'decomposed', 'd/\u00e9': 'composed' };
      await owner.add(twins);
      await a.sync();
      a.write('d/f', 'edited');
      await a.sync();
      assert.deepEqual(a.skipped, ['/d/e\u0301']);
      assert.deepEqual(filesOf(a.tree()), { 'd/f': 'edited', 'd/\u00e9': 'composed' });
      assert.deepEqual(await owner.files(), { ...twins, 'd/f': 'edited' });
    });
  });
}
