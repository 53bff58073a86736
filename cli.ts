/**
 * The `treering` command, which prints JSON logs for people. Loading this module runs it.
 *
 * ```sh
 * deno run -R jsr:@treering/log/cli --errors logs/
 * ```
 *
 * @module
 */

import { main } from "./src/cli/main.ts";

main();
