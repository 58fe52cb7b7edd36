<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="dosing" name="A drug in two compartments">
    <notes><body xmlns="http://www.w3.org/1999/xhtml"><p>Doses are in µmol.</p><p>After Müller.</p></body></notes>
    <listOfFunctionDefinitions>
      <functionDefinition id="first_order"><math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>k</ci></bvar><bvar><ci>t</ci></bvar><apply><times/><ci>k</ci><ci>t</ci></apply></lambda></math></functionDefinition>
    </listOfFunctionDefinitions>
    <listOfCompartments>
      <compartment id="gut" size="0.5"/>
      <compartment id="blood" size="4"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="dose" compartment="gut" initialAmount="3"/>
      <species id="drug" compartment="blood" initialConcentration="0" name="Free drug"/>
      <species id="super" compartment="blood" initialAmount="0" hasOnlySubstanceUnits="true"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="exp" value="2"/>
      <parameter id="total" constant="false"/>
      <parameter id="doses" value="0" constant="false"/>
      <parameter id="unused" value="NaN"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="total"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><times/><ci>dose</ci><ci>gut</ci></apply><apply><times/><ci>drug</ci><ci>blood</ci></apply><ci>super</ci></apply></math></assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="uptake" reversible="false">
        <listOfReactants><speciesReference species="dose" stoichiometry="1"/></listOfReactants>
        <listOfProducts><speciesReference species="drug" stoichiometry="1"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>gut</ci><apply><ci>first_order</ci><ci>exp</ci><ci>dose</ci></apply></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="clearance" reversible="false">
        <listOfReactants><speciesReference species="drug" stoichiometry="1"/></listOfReactants>
        <listOfProducts><speciesReference species="super" stoichiometry="1"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>blood</ci><ci>k</ci><ci>drug</ci></apply></math>
          <listOfParameters><parameter id="k" value="0.5"/></listOfParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="second">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>1</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="dose"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>dose</ci><cn>6</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="count">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>total</ci><cn>5</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="doses"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>doses</ci><cn>1</cn></apply></math></eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
