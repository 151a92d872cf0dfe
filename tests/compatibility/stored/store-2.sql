-- The store that study-1.toml gave. Never edit this file: later versions must go on opening it.
PRAGMA application_id = 1094928755;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE inputs (
    input TEXT PRIMARY KEY, scenario TEXT, actual TEXT, settings TEXT, acisim TEXT
);
INSERT INTO "inputs" VALUES('a6c9655829f7764c96bc6851e6aee50d','{"version":1,"name":"peak-season","description":"A demand peak above capacity: build ahead, guided by announcements","periods":6,"discount":0.99,"costs":{"holding":1,"backorder":5},"demand":{"distribution":"normal","mean":[5,5,5,15,5,5],"cv":0.25},"capacity":{"distribution":"normal","mean":10,"cv":0.5}}','{}','{"exact":true}','1.2.0+047ce6f2e91c');
INSERT INTO "inputs" VALUES('66c7d113b6a5597e740432623f7dbf3a','{"version":1,"name":"peak-season","description":"A demand peak above capacity: build ahead, guided by announcements","periods":6,"aci_horizon":1,"discount":0.99,"costs":{"holding":1,"backorder":5},"demand":{"distribution":"normal","mean":[5,5,5,15,5,5],"cv":0.25},"capacity":{"distribution":"normal","mean":10,"cv":0.5}}','{}','{"exact":true}','1.2.0+047ce6f2e91c');
CREATE TABLE results (input TEXT, code TEXT, status TEXT, result TEXT, PRIMARY KEY (input, code));
INSERT INTO "results" VALUES('a6c9655829f7764c96bc6851e6aee50d','5d20c4aac206d7b9e3c7d2383286d5aa','ok','{"status":"ok","cost":38.824211542026156,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}');
INSERT INTO "results" VALUES('a6c9655829f7764c96bc6851e6aee50d','84c5bb8bf1551aa3039fb21cbb09376c','ok','{"status":"ok","cost":57.99091878268536,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}');
INSERT INTO "results" VALUES('66c7d113b6a5597e740432623f7dbf3a','5d20c4aac206d7b9e3c7d2383286d5aa','ok','{"status":"ok","cost":34.106060936075906,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}');
INSERT INTO "results" VALUES('66c7d113b6a5597e740432623f7dbf3a','84c5bb8bf1551aa3039fb21cbb09376c','ok','{"status":"ok","cost":57.99091878268538,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}');
CREATE TABLE rows (position INTEGER PRIMARY KEY, cell TEXT, policy TEXT, input TEXT, code TEXT);
INSERT INTO "rows" VALUES(1,'{"aci_horizon":0}','optimal','a6c9655829f7764c96bc6851e6aee50d','5d20c4aac206d7b9e3c7d2383286d5aa');
INSERT INTO "rows" VALUES(2,'{"aci_horizon":0}','myopic','a6c9655829f7764c96bc6851e6aee50d','84c5bb8bf1551aa3039fb21cbb09376c');
INSERT INTO "rows" VALUES(3,'{"aci_horizon":1}','optimal','66c7d113b6a5597e740432623f7dbf3a','5d20c4aac206d7b9e3c7d2383286d5aa');
INSERT INTO "rows" VALUES(4,'{"aci_horizon":1}','myopic','66c7d113b6a5597e740432623f7dbf3a','84c5bb8bf1551aa3039fb21cbb09376c');
CREATE TABLE study (description TEXT);
INSERT INTO "study" VALUES('{"acisim":"1.2.0","scenario":{"version":1,"name":"peak-season","description":"A demand peak above capacity: build ahead, guided by announcements","periods":6,"aci_horizon":2,"discount":0.99,"costs":{"holding":1,"backorder":5},"demand":{"distribution":"normal","mean":[5,5,5,15,5,5],"cv":0.25},"capacity":{"distribution":"normal","mean":10,"cv":0.5}},"actual":null,"actors":[],"varied":["aci_horizon"],"exact":true,"seed":null,"confidence":null,"default_policies":false}');
COMMIT;
