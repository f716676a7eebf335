// Bundles tell-time.js with webpack, into a module that prints the time.

import { promisify } from "node:util";
import webpack from "webpack";

const stats = await promisify(webpack)({
  mode: "production",
  target: "node",
  entry:
    'data:text/javascript,import { tellTime } from "./tell-time.js"; tellTime().then((time) => console.log(JSON.stringify(time)));',
  output: { module: true, path: `${process.cwd()}/bundled`, filename: "main.js" },
  experiments: { outputModule: true },
  externals: process.env.EXTERNAL ? [/^bun-clock/] : [/^bun:/],
});
if (stats.hasErrors()) throw new Error(stats.toString("errors-only"));
