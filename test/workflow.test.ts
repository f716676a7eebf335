// The GitHub Actions workflow, checked by GitHub's own parser, which knows its schema and its expressions.

import { expect } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { NoOperationTraceWriter, parseWorkflow } from "@actions/workflow-parser";
import { testIf } from "./support/needs.ts";
import { ROOT } from "./support/processes.ts";
import { allowSlowMachine } from "./support/time-limit.ts";

allowSlowMachine();

const withWorkflow = testIf(existsSync(join(ROOT, ".github")), "this copy of the project has no .github folder");
const readWorkflow = () => readFileSync(join(ROOT, ".github/workflows/test.yml"), "utf8");

const faultsIn = (content) =>
  parseWorkflow({ name: "test.yml", content }, new NoOperationTraceWriter())
    .context.errors.getErrors()
    .map(({ message }) => message);

withWorkflow("the workflow is valid, and a slip in a key or an expression would be found", () => {
  const workflow = readWorkflow();
  expect(faultsIn(workflow)).toEqual([]);
  expect(faultsIn(workflow.replace("runs-on", "run-on"))).not.toEqual([]);
  expect(faultsIn(workflow.replace("matrix.os", "matrx.os"))).not.toEqual([]);
});

withWorkflow("the workflow runs the README's test command, and the checks", () => {
  const commands = Bun.YAML.parse(readWorkflow()).jobs.test.steps.map(({ run }) => run);
  expect(commands).toEqual(expect.arrayContaining(["bun run test", "bun run check"]));
  expect(readFileSync(join(ROOT, "README.md"), "utf8")).toContain("bun run test");
});
