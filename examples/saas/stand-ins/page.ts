/** A page with one form, which posts to its own address. Both texts are the stand-in's own. */
export const page = (title: string, form: string): string => `<!doctype html>
<meta charset="utf-8"><title>${title}</title><link rel="icon" href="data:,">
<body style="font: 16px/1.5 system-ui; max-width: 26rem; margin: 6rem auto">
<h1>${title}</h1><p>This is a stand-in on your own machine. It needs no account.</p>
<form method="post">${form}</form>`;
