import type { StepConfig, WorkflowConfig } from "../../base/config/types.generated.ts";

/** Mermaid's own escapes, so that a condition's quotes and brackets stay text. */
const escaped = (text: string): string => text.replace(/["#<>&`\n]/g, (character) => `#${character.charCodeAt(0)};`);

/** What a step does, in a few words each. */
function stepNotes(step: StepConfig): string[] {
  const notes = (["job", "workflow", "signal", "sleep", "sleepUntil", "if"] as const).flatMap((key) =>
    step[key] === undefined ? [] : `${key} ${step[key]}`,
  );
  return [...notes, ...(["each", "repeat", "tolerate", "optional", "compensate"] as const).filter((key) => step[key])];
}

/** A name that Mermaid takes as it is stays as it is. `prefix` keeps several workflows' steps apart. */
function linesOf({ steps }: WorkflowConfig, prefix: string): string[] {
  const names = Object.keys(steps);
  const isPlain = (name: string): boolean =>
    /^[a-z][a-z\d]*$/i.test(name) &&
    !/^(end|graph|subgraph|style|class|click|call|href|default|flowchart|direction)$/i.test(name);
  const id = (name: string): string => prefix + (isPlain(name) ? name : `step_${names.indexOf(name)}`);
  return [
    ...Object.entries(steps).map(
      ([name, step]) => `${id(name)}["${[name, ...stepNotes(step)].map(escaped).join("<br/>")}"]`,
    ),
    ...Object.entries(steps).flatMap(([name, { needs = [] }]) => needs.map((need) => `${id(need)} --> ${id(name)}`)),
  ];
}

export function mermaidOf(workflows: readonly (readonly [name: string, workflow: WorkflowConfig])[]): string {
  const lines = workflows.flatMap(([name, workflow], index) =>
    workflows.length === 1
      ? linesOf(workflow, "")
      : [
          `subgraph w${index}["${escaped(name)}"]`,
          ...linesOf(workflow, `w${index}_`).map((line) => `  ${line}`),
          "end",
        ],
  );
  return ["flowchart TD", ...lines.map((line) => `  ${line}`)].join("\n");
}
