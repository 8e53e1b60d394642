import type { World } from '../sync/support/world';
import { absenceMistakenForDeletion } from './absence';
import { namesAndFileTypes } from './names';
import { networkTimeAndScale } from './network';
import { racesAndInterruptedWrites } from './races';
import { treeStructure } from './structure';

/** 32 ways in which other sync clients have hurt their users, by their public bug reports. */
export function hazards(world: World) {
  absenceMistakenForDeletion(world);
  racesAndInterruptedWrites(world);
  treeStructure(world);
  namesAndFileTypes(world);
  networkTimeAndScale(world);
}
