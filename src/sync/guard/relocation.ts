import { segmentsOf } from '../../drive/paths';

/** Of the places where an item may have gone with its folder, the one whose path ends most alike. */
export function likeliestPlace(from: string, places: readonly string[]): string | undefined {
  const names = segmentsOf(from).reverse();
  let best: { place: string; shared: number } | undefined;
  for (const place of places) {
    const others = segmentsOf(place).reverse();
    const differsAt = names.findIndex((name, index) => name !== others[index]);
    const shared = differsAt < 0 ? names.length : differsAt;
    if (shared > (best?.shared ?? 0)) best = { place, shared };
  }
  return best?.place;
}
