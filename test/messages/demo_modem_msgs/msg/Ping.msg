# A made-up modem's report, with a range and the leader's position in one message.
std_msgs/Header header
uint8 source
bool answered
float64 travel_time
float64 latitude
float64 longitude
float64 depth
