// rp2350js, from the folder that the command line names. This loads its CommonJS build, since the
// functions of that one can be replaced from outside.

import { createRequire } from "node:module";
import { join } from "node:path";

const require = createRequire(import.meta.url);

export function part(name) {
  return require(join(process.argv[2], "dist", "cjs", name));
}
