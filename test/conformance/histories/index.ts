import type { History } from '../history';
import { accountHistories } from './account';
import { fileSync } from './fileSync';
import { folderSync } from './folderSync';
import { items } from './items';
import { moduleHistories } from './modules';
import { rightsHistories } from './rights';
import { sharingHistories } from './sharing';
import { syncQuirks } from './syncQuirks';
import { transferHistories } from './transfers';

export const histories: History[] = [
  ...rightsHistories,
  ...syncQuirks,
  ...transferHistories,
  ...moduleHistories,
  ...sharingHistories,
  ...accountHistories,
  fileSync,
  folderSync,
  items,
];
