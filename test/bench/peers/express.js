import { Ajv } from "ajv";
import formats from "ajv-formats";
import express from "express";
import { userSchema } from "./user-schema.js";
import "./steady.js";

const validate = formats(new Ajv()).compile(userSchema);
const app = express();
app.post("/users", express.json(), (request, response) => {
  if (validate(request.body)) response.status(201).json({ id: 1, ...request.body });
  else response.status(422).json({ errors: validate.errors });
});
const server = app.listen(0, "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
