const form = document.querySelector("#ask");
const [button, output] = [form.querySelector("button"), form.querySelector("output")];

// EventSource cannot POST, so this reads the events itself.
async function show(response) {
  if (!response.ok) throw new Error((await response.json()).detail);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) output.append(JSON.parse(line.slice(5)).text);
  }
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  output.textContent = "";
  button.disabled = true;
  await fetch(form.action, { method: "POST", body: new FormData(form) })
    .then(show)
    .catch((error) => output.append(` (${error.message})`));
  button.disabled = false;
});
