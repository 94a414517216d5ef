import { outsideCaller } from "../../targets/blame/text.js";
import { sourceAt } from "./code.js";
import type { TrailPlace, TrailStep } from "./protocol.js";
import type { Blamed } from "./queries.js";

type Frame = Blamed["trail"][number]["source"][number];

/** A blame's trail as an editor shows it. A mere move between registers is left out, unless it is all there is. */
export function trailOf({ trail }: Blamed): TrailStep[] {
  return trail.flatMap((link, index) => {
    const { minor, step, hart, text, pc } = link;
    if (minor && trail.length > 1) return [];
    const caller = outsideCaller(link, trail);
    const place = placeOf(pc.source?.[0], pc.symbol ?? pc.address);
    return { index, step, hart, text, ...place, caller: caller && placeOf(caller, "??") };
  });
}

function placeOf(frame: Frame | undefined, otherName: string): TrailPlace {
  return { name: frame?.function ?? otherName, source: sourceAt(frame?.file), line: frame?.line ?? 0 };
}
