import { fileColumns, folderColumns, future, md5 } from '../actor';
import type { History, Stage } from '../history';

export const roles = { viewer: 257, reviewer: 33025, author: 4227332, admin: 272662788 };

export function permissions({ site }: Stage, partnerBits?: number) {
  const own = { entity: site.owner.id, group: false, bits: 403710016 };
  return partnerBits ? [own, { entity: site.partner.id, group: false, bits: partnerBits }] : [own];
}

const expiry = Date.UTC(2070, 0);

export const sharingHistories: History[] = [
  {
    name: 'driveLinks',
    async play({ owner, tag }) {
      await owner.upload('/d/e', 'a.txt', tag);
      const file = { path: '/d/e', name: 'a.txt', checksum: md5(tag) };
      for (const target of [file, await owner.directory('/d')]) {
        await owner.drive('getLink', {}, { ...target, checksum: md5('stale') });
        await owner.drive('getLink', {}, target);
        await owner.drive('updateLink', {}, { ...target, expiry_date: expiry });
        await owner.drive('getLink', {}, target);
        await owner.drive('shares');
        await owner.drive('getFolder', await owner.directory('/d/e'));
        await owner.drive('updateLink', {}, { ...target, expiry_date: null });
        await owner.drive('deleteLink', {}, target);
        await owner.drive('deleteLink', {}, target);
      }
      await owner.drive('shares');
    },
  },
  {
    name: 'managedLinks',
    async play({ owner, tag }) {
      await owner.upload('/d', 'a.txt', tag);
      const [, folder] = await owner.survey();
      const manage = (action, params, body) => owner.call('share/management', action, params, body);
      for (const item of [folder.files[0].id, undefined]) {
        const target = { module: 'infostore', folder: folder.id, item };
        const { timestamp } = await manage('getLink', {}, target);
        await manage('updateLink', { timestamp }, { ...target, expiry_date: expiry });
        await manage('updateLink', { timestamp: 1 }, { ...target, expiry_date: null });
        await manage('getLink', {}, target);
        await owner.files('all', { folder: folder.id, columns: `${fileColumns},7010` });
        await owner.folders('list', { parent: owner.root, columns: `${folderColumns},3060` });
        await manage('deleteLink', { timestamp: future }, target);
        await manage('deleteLink', { timestamp: future }, target);
      }
    },
  },
  {
    name: 'linkPasswords',
    async play({ owner }) {
      const target = await owner.directory('/');
      await owner.drive('getLink', {}, target);
      await owner.drive('updateLink', {}, { ...target, password: 'secret' });
      await owner.drive('updateLink', {}, { ...target, password: null });
    },
  },
  {
    name: 'guests',
    async play(stage) {
      const { owner, tag } = stage;
      // Without `notification` no mail is sent.
      const guest = {
        type: 'guest',
        email_address: `${tag.toLowerCase()}@example.invalid`,
        bits: roles.viewer,
      };
      const directory = await owner.directory('/');
      await owner.drive('updateFolder', directory, {
        folder: { permissions: [...permissions(stage), guest] },
      });
      await owner.folders('get', { id: owner.root });
      await owner.drive('updateFolder', directory, { folder: { permissions: permissions(stage) } });
    },
  },
  {
    name: 'invitations',
    needs: 'partner',
    async play(stage) {
      const { owner, partner, site, tag } = stage;
      await owner.upload('/d/e', tag, tag);
      const file = { path: '/d/e', name: tag, checksum: md5(tag) };
      const invite = (bits) => ({
        file: { object_permissions: [{ entity: site.partner.id, group: false, bits }] },
      });
      await owner.drive('updateFile', file, invite(2));
      const ours = (rows) => rows.filter((row) => row[702] === tag);
      await partner.files('all', { folder: 10, columns: fileColumns }, undefined, ours);
      await owner.files('shares', { columns: `${fileColumns},7010` }, undefined, ours);
      await partner.at('10').upload('/', tag, `${tag} edited`, { checksum: md5(tag) });
      const folder = { folder: { permissions: permissions(stage, roles.viewer) } };
      await owner.drive(
        'updateFolder',
        { ...(await owner.directory('/d')), cascadePermissions: true },
        folder,
      );
      await owner.drive('shares');
      const [, d, e] = await owner.survey();
      await partner.drive('subfolders', { parent: 10 }, undefined, (all) =>
        all.filter(({ id }) => id === site.owner.homeId),
      );
      await partner.drive('subfolders', { parent: owner.root });
      await partner.folders('path', { id: e.id, columns: '1,20,300,305' });
      await partner.list();
      await partner.at('10').drive('settings', {}, undefined, () => 'answered');
      await partner.at(d.id).syncfolders([], []);
      await partner.at(d.id).drive('getLink', {}, await partner.at(d.id).directory('/'));
      const guest = { type: 'guest', email_address: 'no address', bits: roles.viewer };
      await owner.folders(
        'update',
        { id: d.id },
        { folder: { permissions: [...permissions(stage), guest] } },
      );
      await owner.folders('update', { id: d.id }, { folder: { permissions: permissions(stage) } });
      await owner.survey();
    },
  },
  {
    name: 'sharedMoves',
    needs: 'partner',
    async play(stage) {
      const { owner, site, tag } = stage;
      const ids = { root: owner.root };
      for (const name of ['shared', 'other', 'plain', 'target', 'byDrive'])
        ids[name] = await owner.mkdir(owner.root, name);
      for (const name of ['shared', 'other', 'byDrive']) {
        await owner.folders(
          'update',
          { id: ids[name] },
          { folder: { permissions: permissions(stage, roles.author) } },
        );
      }
      const object_permissions = [{ entity: site.partner.id, group: false, bits: 1 }];
      const { data: id } = await owner.files(
        'new',
        {},
        { folder_id: owner.root, filename: 'f', content: tag },
      );
      await owner.files('update', { id, timestamp: future }, { file: { object_permissions } });
      await owner.files('update', { id, timestamp: future }, { file: { filename: 'g' } });
      const move = async (name, target) => {
        const { code } = await owner.folders(
          'update',
          { id: ids[name] },
          { folder_id: ids[target] },
        );
        if (code)
          await owner.folders(
            'update',
            { id: ids[name], ignoreWarnings: true },
            { folder_id: ids[target] },
          );
      };
      await move('shared', 'target');
      await move('plain', 'other');
      await owner.survey();
      await move('plain', 'byDrive');
      await move('plain', 'target');
      await owner.drive('moveFolder', {
        ...(await owner.directory('/byDrive')),
        newPath: '/target/byDrive',
      });
      await owner.folders(
        'update',
        { id: ids.shared },
        { folder: { permissions: permissions(stage, roles.viewer) } },
      );
      await owner.drive('getLink', {}, await owner.directory('/target/plain'));
      await move('target', 'other');
      await owner.survey();
      let moved = id;
      for (const target of ['target', 'other', 'root']) {
        const change = { file: { folder_id: ids[target] } };
        const first = await owner.files('update', { id: moved, timestamp: future }, change);
        moved =
          first.data ??
          (
            await owner.files(
              'update',
              { id: moved, timestamp: future, ignoreWarnings: true },
              change,
            )
          ).data;
      }
      await owner.survey();
    },
  },
];
