PRAGMA application_id = 1094928739;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE class (scenario TEXT, seed TEXT, code TEXT, teacher_key TEXT);
INSERT INTO "class" VALUES('version = 2
name = "pair"
periods = 3
lead_time = 1
ordering = "together"

[nodes.depot]
initial_inventory = 6

[nodes.depot.costs]
holding = 0.5

[nodes.shop]
supplier = "depot"
initial_inventory = 7

[nodes.shop.costs]
holding = 1
backorder = 4
transit = 0

[nodes.shop.demand]
distribution = "constant"
value = [
    4,
    4,
    6,
]
','0','BCDFG','key');
CREATE TABLE left_out (round INTEGER, team INTEGER, PRIMARY KEY (round, team));
CREATE TABLE orders (round INTEGER, team INTEGER, period INTEGER, seat TEXT, units INTEGER, player TEXT,
        PRIMARY KEY (round, team, period, seat));
INSERT INTO "orders" VALUES(1,1,1,'shop',3,'Zoë');
INSERT INTO "orders" VALUES(1,1,1,'depot',0,'Ben');
INSERT INTO "orders" VALUES(1,1,2,'shop',3,'Zoë');
INSERT INTO "orders" VALUES(1,1,2,'depot',2,'Ben');
INSERT INTO "orders" VALUES(1,1,3,'shop',5,'Zoë');
INSERT INTO "orders" VALUES(1,1,3,'depot',4,'Ben');
INSERT INTO "orders" VALUES(1,2,1,'shop',4,'Cy');
INSERT INTO "orders" VALUES(1,2,1,'depot',4,'Di');
INSERT INTO "orders" VALUES(1,2,2,'shop',4,'Cy');
INSERT INTO "orders" VALUES(1,2,2,'depot',4,'Di');
CREATE TABLE players (name TEXT PRIMARY KEY, token TEXT, team INTEGER, seat TEXT);
INSERT INTO "players" VALUES('Zoë','token-1',1,'shop');
INSERT INTO "players" VALUES('Ben','token-2',1,'depot');
INSERT INTO "players" VALUES('Cy','token-3',2,'shop');
INSERT INTO "players" VALUES('Di','token-4',2,'depot');
CREATE TABLE rounds (round INTEGER PRIMARY KEY, stage TEXT,
        announce INTEGER, share_demand INTEGER, timer INTEGER);
INSERT INTO "rounds" VALUES(1,'over',0,0,0);
CREATE TABLE starters (round INTEGER, team INTEGER, PRIMARY KEY (round, team));
INSERT INTO "starters" VALUES(1,1);
COMMIT;
