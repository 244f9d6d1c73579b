pragma user_version = 0;
CREATE TABLE _migrations (name text primary key, checksum text not null, applied_at text not null);
insert into _migrations values ('001_users.sql', 'fc9df2ab2b6e0be1c7b4338a87cf04d2a28d74adf538f8232fc0cabb023a930f', '2026-12-20T18:17:17.179Z');
CREATE TABLE users (name text primary key, password text not null);
insert into users values ('ada', '$scrypt$ln=15,r=8,p=3$EhjGTQNKiZUXLdccyKtUVw$ckhhAvLn7wzW136TwdB53VwnW7/6BXslufZ0UNHcF88');
CREATE TABLE _outbox (id text primary key, kind text not null, effect text not null);
insert into _outbox values ('1797790638593000-9762cf53-b349-496e-a3e4-d5fd19eb1595', 'jobs', '{"specs":[{"name":"echo","queue":"default","priority":0,"keep":315360000000,"remember":86400000}],"jobs":[["from-outbox",0,"{\"requestId\":\"9daa30fe660d-1\"}\n\"ada\""]]}');
insert into _outbox values ('1797790638597000-036867c3-04e3-4e08-8c19-e49ef65abb29', 'workflows', '{"id":"start:run-from-outbox","spec":{"queue":"workflow:messages","name":"workflow:message","priority":0,"keep":0,"remember":86400000},"payload":"{\"run\":\"run-from-outbox\",\"start\":\"fanOut\",\"requestId\":\"9daa30fe660d-1\"}\n{\"items\":[7]}"}');
